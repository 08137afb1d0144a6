//! A bound on what a file parses to. A parsed value takes hundreds of times its bytes.

use toml_parser::lexer::TokenKind;

use crate::value::node::Syntax;
use crate::{Result, limits};

/// What a list or table counts for.
const NEST: usize = 4;

/// Counts the marks that start a value. Except in TOML, those in strings count too.
pub(super) fn check(text: &str, syntax: Syntax) -> Result<()> {
    let marks = || -> usize {
        let count = |byte| match byte {
            b',' | b':' => 1,
            b'[' | b'{' => NEST,
            _ => 0,
        };
        text.bytes().map(count).sum()
    };
    let values = match syntax {
        Syntax::Json => marks(),
        Syntax::Ini => marks() + text.matches('=').count(),
        Syntax::Yaml => {
            let words = text.split_ascii_whitespace();
            marks() + NEST * words.filter(|word| matches!(*word, "-" | "?")).count()
        }
        Syntax::Toml => {
            let count = |kind| match kind {
                TokenKind::Comma | TokenKind::Equals => 1,
                TokenKind::Dot | TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => NEST,
                _ => 0,
            };
            let tokens = toml_parser::Source::new(text).lex();
            tokens.map(|token| count(token.kind())).sum()
        }
    };
    limits::check("values", values, limits::VALUES)
}

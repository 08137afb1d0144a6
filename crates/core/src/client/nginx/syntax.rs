//! nginx's configuration language, as a flat run of statements.

/// Words, and what ends them.
pub(super) struct Directive {
    pub(super) line: usize,
    pub(super) words: Vec<String>,
    pub(super) end: End,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Semicolon,
    /// A block begins.
    Open,
    /// A block ends. There are no words.
    Close,
}

/// A line, and what is wrong on it.
pub(super) type LineError = (usize, &'static str);

const UNENDED: &str = "a directive has no ; at its end; add it";

/// More than any directive needs. It keeps a file of one statement from filling memory.
const MOST_WORDS: usize = 100_000;

pub(super) struct Reader<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            rest: text,
            line: 1,
        }
    }

    /// `None` at the end of the text.
    pub(super) fn statement(&mut self) -> Result<Option<Directive>, LineError> {
        let (mut words, mut line) = (Vec::<String>::new(), self.line);
        loop {
            self.skip(self.rest.len() - self.rest.trim_ascii_start().len());
            if words.is_empty() {
                line = self.line;
            }
            let mut end = match (self.rest.chars().next(), words.len()) {
                (None, 0) => return Ok(None),
                (Some('}'), 0) => End::Close,
                (None | Some('}'), _) | (_, MOST_WORDS) => return Err((line, UNENDED)),
                (Some(';' | '{'), 0) => {
                    return Err((line, "a ; or { follows no directive; remove it"));
                }
                (Some(';'), _) => End::Semicolon,
                (Some('{'), _) => End::Open,
                (Some('#'), _) => {
                    self.skip_past("\n");
                    continue;
                }
                (Some(_), _) => {
                    words.push(self.word()?);
                    continue;
                }
            };
            self.skip(1);
            if end == End::Open && words[0].ends_with("_by_lua_block") {
                self.skip_lua()
                    .ok_or((line, "a block of Lua has no }; add it"))?;
                end = End::Semicolon;
            }
            return Ok(Some(Directive { line, words, end }));
        }
    }

    fn skip(&mut self, bytes: usize) {
        let (skipped, rest) = self.rest.split_at(bytes);
        self.line += skipped.matches('\n').count();
        self.rest = rest;
    }

    /// Or to the end, if there is no such `mark`.
    fn skip_past(&mut self, mark: &str) {
        self.skip(
            self.rest
                .find(mark)
                .map_or(self.rest.len(), |at| at + mark.len()),
        );
    }

    /// Within a word, `#` and `}` are plain text, as is the `{` of `${name}`.
    fn word(&mut self) -> Result<String, LineError> {
        let quote = self.rest.chars().next().filter(|c| matches!(c, '"' | '\''));
        let mut chars = self.rest.char_indices().skip(usize::from(quote.is_some()));
        let mut word = String::new();
        let end = loop {
            let ends_word =
                |c: char| c.is_ascii_whitespace() || c == ';' || (c == '{' && !word.ends_with('$'));
            match (chars.next(), quote) {
                (None, None) => break self.rest.len(),
                (None, Some(_)) => return Err((self.line, "a quote is not closed; close it")),
                (Some((at, c)), Some(quote)) if c == quote => break at + 1,
                (Some((at, c)), None) if ends_word(c) => break at,
                (Some((_, '\\')), _) => match chars.next().map(|(_, c)| c) {
                    Some(c @ ('"' | '\'' | '\\')) => word.push(c),
                    other => word.extend(['\\'].into_iter().chain(other)),
                },
                (Some((_, c)), _) => word.push(c),
            }
        };
        self.skip(end);
        Ok(word)
    }

    /// To the brace that closes the block, past those in Lua's strings and comments.
    fn skip_lua(&mut self) -> Option<()> {
        let mut depth = 1usize;
        while depth > 0 {
            self.skip(self.rest.find(['{', '}', '"', '\'', '-', '['])?);
            let code = self.rest.strip_prefix("--").unwrap_or(self.rest);
            let level = code.strip_prefix('[').and_then(|after| {
                let equals = after.len() - after.trim_start_matches('=').len();
                after[equals..].starts_with('[').then_some(equals)
            });
            match (level, self.rest.as_bytes()[0]) {
                (Some(level), _) => self.skip_past(&format!("]{}]", "=".repeat(level))),
                _ if code.len() < self.rest.len() => self.skip_past("\n"),
                (_, b'"' | b'\'') => drop(self.word().ok()?),
                (_, mark) => {
                    depth = depth + usize::from(mark == b'{') - usize::from(mark == b'}');
                    self.skip(1);
                }
            }
        }
        Some(())
    }
}

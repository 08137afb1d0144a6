//! A cluster file or server list, read whole.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::OnceLock;

use shardhash_placement::error::passwords;

use super::decode::decode;
use super::wording::{self, Wording};
use super::{at_line, foreign, ini, json, size, toml, unreadable, yaml};
use crate::client::format::DecodedFile;
use crate::value::node::{Node, Syntax};
use crate::{Error, ErrorKind, Result, limits};

pub(crate) fn syntax_of_extension(path: &Path) -> Option<Syntax> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "toml" => Some(Syntax::Toml),
        "json" | "jsonc" => Some(Syntax::Json),
        "yml" | "yaml" => Some(Syntax::Yaml),
        _ => None,
    }
}

/// A decoded file.
pub struct TextFile {
    /// What messages call it.
    pub name: String,
    /// Every line ends in `\n` alone.
    text: String,
    line_ends: Vec<usize>,
    /// Every format asks for it, and telling it takes a pass over the text.
    syntax: OnceLock<Syntax>,
    /// Where bytes that are not UTF-8 were first replaced, which is harmless only in comments.
    pub first_lossy_line: Option<usize>,
    /// The words of the face that reads it.
    pub wording: &'static Wording,
}

impl TextFile {
    /// Reads and decodes the whole file.
    pub fn read(path: &Path) -> Result<Self> {
        // A connection string is easily given where a file belongs.
        let name = passwords::masked(&path.to_string_lossy());
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        Self::from_reader(name, file)
    }

    /// Reads and decodes `input` to its end.
    pub fn from_reader(name: String, input: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        let most = limits::FILE_BYTES;
        decode(input)
            .and_then(|(text, _)| text.take(most as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(&name, &error))?;
        if let Some(cause) = foreign::of_start(&bytes) {
            return Err(Error::invalid(cause).within(name));
        }
        if bytes.len() > most {
            let cause =
                format!("the file has more than {most} bytes; give a cluster file or server list");
            return Err(Error::new(ErrorKind::LimitExceeded, cause).within(name));
        }
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
        let text = text.replace('\r', "\n");
        let mut file = Self {
            name,
            line_ends: memchr::memchr_iter(b'\n', text.as_bytes()).collect(),
            syntax: OnceLock::new(),
            first_lossy_line: None,
            text,
            wording: &wording::RUST,
        };
        if let Some(at) = file.text.find('\0') {
            let cause =
                "the line holds a NUL byte, so this looks like binary data; give a text file";
            return Err(file.error_at(file.line_at(at), cause));
        }
        if std::str::from_utf8(&bytes).is_err() {
            let replaced = file.text.find(char::REPLACEMENT_CHARACTER);
            file.first_lossy_line = replaced.map(|at| file.line_at(at));
        }
        Ok(file)
    }

    pub(super) fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    /// The lines that say something, by number, without `#` comments and outer spaces.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let lines = (1..).zip(self.text.lines().map(without_comment));
        lines.filter(|(_, line)| !line.is_empty())
    }

    /// Refuses a value that lost bytes in decoding, since it may be hashed.
    pub(crate) fn check_intact(&self, line: usize, value: &str) -> Result<()> {
        if self.first_lossy_line.is_some() && value.contains(char::REPLACEMENT_CHARACTER) {
            let cause = "a value has bytes that are not UTF-8; save the file as UTF-8";
            return Err(self.error_at(line, cause));
        }
        Ok(())
    }

    fn syntax_of_content(&self) -> Syntax {
        let named = syntax_of_extension(self.path());
        let first = self.lines().next().map_or("", |(_, line)| line);
        if ["{", "//", "/*"].iter().any(|mark| first.starts_with(mark)) {
            // YAML can be written in braces too.
            let is_yaml = named == Some(Syntax::Yaml)
                && self.parse(Syntax::Json).is_err()
                && self.parse(Syntax::Yaml).is_ok();
            return if is_yaml { Syntax::Yaml } else { Syntax::Json };
        }
        self.syntax_of_lines().or(named).unwrap_or_else(|| {
            let mark = first.chars().find(|c| matches!(c, '=' | ':'));
            match (first.chars().next(), mark) {
                (None | Some('['), _) | (_, Some('=')) => Syntax::Toml,
                _ => Syntax::Yaml,
            }
        })
    }

    /// TOML or YAML, if more of the lines that start at the margin are spelled as that one's.
    fn syntax_of_lines(&self) -> Option<Syntax> {
        let vote = |line: &str| {
            let is_name = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
            let name = line.strip_prefix("[[").or(line.strip_prefix('['));
            let rest = name.unwrap_or(line).trim_start_matches(is_name);
            match rest.trim_start().as_bytes() {
                _ if rest.len() == name.unwrap_or(line).len() => 0,
                [b']', ..] if name.is_some() => 1,
                [b'=', ..] => 1,
                [b':'] | [b':', b' ' | b'\t', ..] => -1,
                _ => 0,
            }
        };
        let votes = self.text.lines().map(vote);
        let (sum, highest) =
            votes.fold((0i64, 0), |(sum, most), vote| (sum + vote, vote.max(most)));
        match sum {
            // Any line may stand in a string of several lines.
            ..=0 if highest > 0 && self.parse(Syntax::Toml).is_ok() => Some(Syntax::Toml),
            0 => None,
            1.. => Some(Syntax::Toml),
            _ => Some(Syntax::Yaml),
        }
    }
}

impl DecodedFile for TextFile {
    fn path(&self) -> &Path {
        Path::new(&self.name)
    }

    fn text(&self) -> &str {
        &self.text
    }

    fn syntax(&self) -> Syntax {
        *self.syntax.get_or_init(|| self.syntax_of_content())
    }

    fn parse(&self, syntax: Syntax) -> Result<Node> {
        size::check(&self.text, syntax).map_err(|error| error.within(&self.name))?;
        let (language, parsed) = match syntax {
            Syntax::Toml => ("TOML", toml::parse(self)),
            Syntax::Json => ("JSON", json::parse(self)),
            Syntax::Ini => ("INI", ini::parse(self)),
            Syntax::Yaml => ("YAML", yaml::parse(&self.text)),
        };
        parsed.map_err(|(line, cause)| {
            // It looks like a space, and the parser may stumble only a line later.
            let mut so_far = (1..=line).zip(self.text.lines());
            let hint = so_far.find(|(at, text)| at + 1 >= line && text.contains('\u{a0}'));
            let hint = hint.map(|(at, _)| format!("; retype the no-break space on line {at}"));
            let hint = hint.unwrap_or_default();
            self.error_at(line, &format!("not valid {language}: {cause}{hint}"))
        })
    }

    fn error_at(&self, line: usize, cause: &str) -> Error {
        at_line(&self.name, line, Error::invalid(cause))
    }
}

/// A `#` inside a word, as in a socket's path, starts no comment.
fn without_comment(line: &str) -> &str {
    let starts_word = |at: &usize| {
        let before = line[..*at].chars().next_back();
        before.is_none_or(|c| c.is_whitespace() || c == ',')
    };
    let comment = line.match_indices('#').map(|(at, _)| at).find(starts_word);
    line[..comment.unwrap_or(line.len())].trim()
}

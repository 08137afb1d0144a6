//! A cluster file or server list, read whole.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::decode::decode;
use super::{Node, at_line, json, size, toml, unreadable, yaml};
use crate::cli::failure::Failure;
use crate::cli::render::output;
use crate::limits;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::cli) enum Syntax {
    Toml,
    Json,
    Yaml,
}

impl Syntax {
    pub(in crate::cli) fn of_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "toml" => Some(Self::Toml),
            "json" | "jsonc" => Some(Self::Json),
            "yml" | "yaml" => Some(Self::Yaml),
            _ => None,
        }
    }
}

pub(in crate::cli) struct TextFile {
    pub(in crate::cli) name: String,
    /// Every line ends in `\n` alone.
    pub(super) text: String,
    line_ends: Vec<usize>,
    /// Bytes that are not UTF-8 were replaced, which is harmless only in comments.
    lossy: bool,
}

impl TextFile {
    pub(in crate::cli) fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        Self::from_reader(name, file)
    }

    pub(in crate::cli) fn from_reader(name: String, input: impl Read) -> Result<Self, Failure> {
        let mut bytes = Vec::new();
        let most = limits::FILE_BYTES;
        decode(input)
            .and_then(|file| file.bytes.take(most as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(&name, &error))?;
        if bytes.len() > most {
            return Err(Failure::BadInput(format!(
                "{name}: the file has more than {most} bytes; give a cluster file or server list"
            )));
        }
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
        let text = text.replace('\r', "\n");
        let file = Self {
            name,
            line_ends: memchr::memchr_iter(b'\n', text.as_bytes()).collect(),
            lossy: std::str::from_utf8(&bytes).is_err(),
            text,
        };
        if let Some(at) = file.text.find('\0') {
            let cause = "the line holds a NUL byte; give a text file";
            return Err(at_line(&file.name, file.line_at(at), cause));
        }
        if let Some(at) = file.text.find(char::REPLACEMENT_CHARACTER)
            && file.lossy
        {
            let place = format!("{}:{}", file.name, file.line_at(at));
            output::tell("warning", &format!("{place}: the file is not UTF-8"));
        }
        Ok(file)
    }

    pub(super) fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }

    /// The lines that say something, by number, without `#` comments and outer spaces.
    pub(in crate::cli) fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let lines = (1..).zip(self.text.lines().map(without_comment));
        lines.filter(|(_, line)| !line.is_empty())
    }

    /// Refuses a value that lost bytes in decoding, since it may be hashed.
    pub(in crate::cli) fn check_intact(&self, line: usize, value: &str) -> Result<(), Failure> {
        if self.lossy && value.contains(char::REPLACEMENT_CHARACTER) {
            let cause = "a value has bytes that are not UTF-8; save the file as UTF-8";
            return Err(at_line(&self.name, line, cause));
        }
        Ok(())
    }

    pub(in crate::cli) fn syntax_of_content(&self) -> Syntax {
        let first = self.lines().next().map_or("", |(_, line)| line);
        let mark = first.chars().find(|c| matches!(c, '=' | ':'));
        match (first.chars().next(), mark) {
            (Some('{' | '/'), _) => Syntax::Json,
            (None | Some('['), _) | (_, Some('=')) => Syntax::Toml,
            _ => Syntax::Yaml,
        }
    }

    pub(in crate::cli) fn parse(&self, syntax: Syntax) -> Result<Node, Failure> {
        size::check(&self.text, syntax).map_err(|error| error.within(&self.name))?;
        let (language, parsed) = match syntax {
            Syntax::Toml => ("TOML", toml::parse(self)),
            Syntax::Json => ("JSON", json::parse(self)),
            Syntax::Yaml => ("YAML", yaml::parse(&self.text)),
        };
        let root = parsed.map_err(|(line, cause)| {
            // It looks like a space, and the parser may stumble only a line later.
            let mut so_far = (1..=line).zip(self.text.lines());
            let hint = so_far.find(|(at, text)| at + 1 >= line && text.contains('\u{a0}'));
            let hint = hint.map(|(at, _)| format!("; retype the no-break space on line {at}"));
            let hint = hint.unwrap_or_default();
            at_line(
                &self.name,
                line,
                format!("not valid {language}: {cause}{hint}"),
            )
        })?;
        for node in root.descendants() {
            self.check_intact(node.line, &node.name)?;
            self.check_intact(node.line, node.text().unwrap_or_default())?;
        }
        Ok(root)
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

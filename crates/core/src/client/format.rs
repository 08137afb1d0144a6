//! A client's own configuration files: how to recognise one and read its pools.

use std::path::Path;

use crate::value::node::{Node, Syntax};
use crate::{Advice, Error, Result};

/// One kind of file that a client is configured by.
#[derive(Debug)]
pub struct ConfigFormat {
    /// Is asked about every file, so it should look at the text before it parses any.
    pub(crate) recognise: fn(&dyn DecodedFile) -> Option<Recognition>,
    /// The file's pools, in order.
    pub(crate) pools: fn(&dyn DecodedFile) -> Result<Vec<FilePool>>,
}

/// Why a format takes a file for its own. The format with the strongest reads it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Recognition {
    /// Only the file's name or syntax fits, which another client's may share.
    Outward,
    /// The file holds settings that only this client has.
    Content,
}

/// A decoded file. A format has it parsed in a common syntax, or parses the text itself.
pub(crate) trait DecodedFile {
    fn path(&self) -> &Path;

    /// Every line ends in `\n` alone.
    fn text(&self) -> &str;

    /// What the text is written in, or where that is in doubt, what the extension suggests.
    fn syntax(&self) -> Syntax;

    fn parse(&self, syntax: Syntax) -> Result<Node>;

    /// A refusal that names the file and the line.
    fn error_at(&self, line: usize, cause: &str) -> Error;
}

/// One cluster among those of a file.
pub(crate) struct FilePool {
    pub(crate) name: String,
    pub(crate) line: usize,
    /// The fields of a cluster file, with `client` only if several share the format. An error counts
    /// only if the pool is chosen.
    pub(crate) fields: Result<Vec<Node>>,
    /// The warning, if the file may be another program's.
    pub(crate) doubt: Option<Advice>,
}

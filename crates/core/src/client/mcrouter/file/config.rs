//! Looking things up in the parsed file: fields, pools and what they inherit. No macro is expanded.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use shardhash_placement::error::quoted;

use crate::client::format::DecodedFile;
use crate::value::node::{Content, Node};
use crate::{Error, Result, limits};

/// Text of so many bytes counts as one more value.
const BYTES_A_VALUE: usize = 32;

pub(super) struct Config<'a> {
    file: &'a dyn DecodedFile,
    pools: Vec<(&'a str, &'a Node)>,
    numbers: HashMap<&'a str, usize>,
    macros: HashSet<&'a str>,
    /// The values read so far. Inheritance lets a small file stand for very many.
    work: Cell<usize>,
}

impl<'a> Config<'a> {
    pub(super) fn new(file: &'a dyn DecodedFile, root: &'a Node) -> Result<Self> {
        let mut config = Self {
            file,
            pools: Vec::new(),
            numbers: HashMap::new(),
            macros: HashSet::new(),
            work: Cell::new(0),
        };
        if let Some(macros) = config.field(root, "macros")? {
            let is_definition = |node: &&Node| {
                let mut kinds = node.children().iter().filter(|field| field.name == "type");
                kinds.any(|kind| kind.text() == Some("macroDef"))
            };
            let definitions = macros.descendants().filter(is_definition);
            config.macros = definitions.map(|node| node.name.as_str()).collect();
        }
        if let Some(pools) = config.field(root, "pools")? {
            config.check_data(pools)?;
            if !matches!(pools.content, Content::Table(_)) {
                let cause = "\"pools\" is no object; write {\"name\": {\"servers\": […]}}";
                return Err(config.refuse(pools.line, cause));
            }
            for pool in pools.children() {
                config.check_text(pool.line, &pool.name)?;
                // Of two with one name, the later counts.
                let number = config.define(&pool.name, pool);
                config.pools[number].1 = pool;
            }
        }
        Ok(config)
    }

    pub(super) fn refuse(&self, line: usize, cause: &str) -> Error {
        self.file.error_at(line, cause)
    }

    pub(super) fn refuse_macro(&self, line: usize, name: &str) -> Error {
        let cause = format!(
            "{} is or holds a macro, and none is expanded; give the file that \
             `get __mcrouter__.preprocessed_config` returns",
            quoted(name)
        );
        self.refuse(line, &cause)
    }

    pub(super) fn is_macro(&self, name: &str) -> bool {
        self.macros.contains(name)
    }

    pub(super) fn count(&self, values: usize) -> Result<()> {
        self.work.set(self.work.get() + values);
        limits::check("values in use", self.work.get(), 2 * limits::VALUES)
            .map_err(|error| error.within(self.file.path().display()))
    }

    /// Refuses text that the preprocessor would change.
    pub(super) fn check_text(&self, line: usize, text: &str) -> Result<()> {
        self.count(text.len() / BYTES_A_VALUE)?;
        let has_mark = memchr::memchr2(b'%', b'\\', text.as_bytes()).is_some();
        match has_mark || text.trim_start().starts_with('@') {
            true => Err(self.refuse_macro(line, text)),
            false => Ok(()),
        }
    }

    /// Refuses a macro that stands where a value, and no route, belongs.
    pub(super) fn check_data(&self, node: &Node) -> Result<()> {
        self.check_text(node.line, node.text().unwrap_or_default())?;
        match self.field(node, "type")?.and_then(Node::text) {
            Some(name) if self.is_macro(name) || !is_plain_type(name) => {
                Err(self.refuse_macro(node.line, name))
            }
            _ => Ok(()),
        }
    }

    /// Of two with one name, the later.
    pub(super) fn field<'n>(&self, table: &'n Node, name: &str) -> Result<Option<&'n Node>> {
        let Content::Table(fields) = &table.content else {
            return Ok(None);
        };
        self.count(fields.len() / 8)?;
        for field in fields.iter().filter(|field| field.name.contains('%')) {
            self.check_text(field.line, &field.name)?;
        }
        Ok(fields.iter().rfind(|field| field.name == name))
    }

    /// A value that is free of macros.
    pub(super) fn copy(&self, value: &Node) -> Result<Node> {
        for node in value.descendants() {
            self.count(1)?;
            self.check_data(node)?;
        }
        Ok(value.clone())
    }

    /// The number of the pool with this name, which is `pool` unless there was one already.
    pub(super) fn define(&mut self, name: &'a str, pool: &'a Node) -> usize {
        *self.numbers.entry(name).or_insert_with(|| {
            self.pools.push((name, pool));
            self.pools.len() - 1
        })
    }

    pub(super) fn number_of(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    pub(super) fn pool(&self, number: usize) -> (&'a str, &'a Node) {
        self.pools[number]
    }

    pub(super) fn pools(&self) -> impl ExactSizeIterator<Item = (&'a str, &'a Node)> {
        self.pools.iter().copied()
    }

    /// A pool's own field, or else the one that it inherits.
    pub(super) fn pool_field(&self, number: usize, name: &str) -> Result<Option<&'a Node>> {
        let (mut pool, mut seen) = (self.pools[number].1, HashSet::new());
        loop {
            self.count(1)?;
            self.check_data(pool)?;
            if let Some(own) = self.field(pool, name)? {
                return Ok(Some(own));
            }
            let Some(inherit) = self.field(pool, "inherit")? else {
                return Ok(None);
            };
            self.check_data(inherit)?;
            let parent = inherit.text().unwrap_or_default();
            let cause = match self.number_of(parent) {
                Some(number) if seen.insert(number) => {
                    pool = self.pools[number].1;
                    continue;
                }
                Some(_) => "inherits from itself; break the circle",
                None => "is inherited from, but is not in the file; add it to \"pools\"",
            };
            return Err(self.refuse(inherit.line, &format!("pool {} {cause}", quoted(parent))));
        }
    }
}

/// An object's `type` is a macro's name, unless it is a route's or a pool's.
fn is_plain_type(name: &str) -> bool {
    name.ends_with("Route") || name == "Pool"
}

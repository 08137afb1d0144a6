//! A parsed file of any syntax, in order and with line numbers.

use super::Value;

/// Settings whose value is a name. Elsewhere, as in a namespace, a space may be hashed.
const CHOICES: [&str; 6] = [
    "client",
    "char",
    "hash",
    "ketama_hash",
    "distribution",
    "algorithm",
];

/// The syntaxes that can be parsed into a [`Node`].
#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Toml,
    /// With comments and trailing commas.
    Json,
    Yaml,
    /// As PHP reads it. Only a format asks for it: no name or first line suggests it.
    Ini,
}

#[derive(Clone)]
pub(crate) struct Node {
    /// Empty unless the node is in a table.
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) content: Content,
}

#[derive(Clone)]
pub(crate) enum Content {
    Scalar(Value),
    List(Vec<Node>),
    Table(Vec<Node>),
}

impl Node {
    pub(crate) fn new(line: usize, content: Content) -> Self {
        let name = String::new();
        Self {
            name,
            line,
            content,
        }
    }

    pub(crate) fn named(mut self, name: &str, line: usize) -> Self {
        (self.name, self.line) = (name.trim().to_owned(), line);
        if let Content::Scalar(Value::Text(text)) = &mut self.content
            && CHOICES
                .iter()
                .any(|choice| choice.eq_ignore_ascii_case(&self.name))
        {
            *text = text.trim().to_owned();
        }
        self
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn children(&self) -> &[Node] {
        match &self.content {
            Content::Scalar(_) => &[],
            Content::List(children) | Content::Table(children) => children,
        }
    }

    /// This node and all below it, in the file's order.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Node> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().iter().rev());
            Some(node)
        })
    }

    pub(crate) fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.descendants().filter(|node| node.children().is_empty())
    }
}

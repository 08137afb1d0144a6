//! A parsed file of any syntax, in order and with line numbers.

use crate::Value;
use crate::value::table_or_bytes;

/// Settings whose value is a name. Elsewhere, as in a namespace, a space may be hashed.
const CHOICES: [&str; 6] = [
    "client",
    "char",
    "hash",
    "ketama_hash",
    "distribution",
    "algorithm",
];

#[derive(Clone)]
pub(in crate::cli) struct Node {
    /// Empty unless the node is in a table.
    pub(in crate::cli) name: String,
    pub(in crate::cli) line: usize,
    pub(in crate::cli) content: Content,
}

#[derive(Clone)]
pub(in crate::cli) enum Content {
    Scalar(Value),
    List(Vec<Node>),
    Table(Vec<Node>),
}

impl Node {
    pub(in crate::cli) fn new(line: usize, content: Content) -> Self {
        let name = String::new();
        Self {
            name,
            line,
            content,
        }
    }

    pub(in crate::cli) fn named(mut self, name: &str, line: usize) -> Self {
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

    pub(super) fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    pub(in crate::cli) fn children(&self) -> &[Node] {
        match &self.content {
            Content::Scalar(_) => &[],
            Content::List(children) | Content::Table(children) => children,
        }
    }

    /// This node and all below it, in the file's order.
    pub(super) fn descendants(&self) -> impl Iterator<Item = &Node> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().iter().rev());
            Some(node)
        })
    }

    pub(in crate::cli) fn leaves(&self) -> impl Iterator<Item = &Node> {
        self.descendants().filter(|node| node.children().is_empty())
    }

    /// The value, as if the file ended after its first `leaves`, which are counted off.
    pub(in crate::cli) fn value_up_to(&self, leaves: &mut usize) -> Value {
        if self.children().is_empty() {
            *leaves = leaves.saturating_sub(1);
        }
        let kept = self.children().iter();
        let kept = kept.map_while(|node| (*leaves > 0).then(|| (node, node.value_up_to(leaves))));
        match &self.content {
            Content::Scalar(value) => value.clone(),
            Content::List(_) => Value::List(kept.map(|(_, value)| value).collect()),
            Content::Table(_) => {
                let pairs = kept.map(|(node, value)| (node.name.clone(), value));
                table_or_bytes(pairs.collect())
            }
        }
    }
}

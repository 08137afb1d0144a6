//! For clients that write a key to more than one server.

use std::fmt::Debug;

use super::{Placement, Scratch, key_view};

/// A client's rule for choosing the servers of a key's copies by the key.
pub trait Copies: Debug + Send + Sync {
    /// The servers besides `first` that get a copy, in the order written.
    fn others(&self, hashed: &[u8], first: u32) -> Vec<u32>;
}

impl Placement {
    /// Each key also goes to this many servers after its own in the list.
    pub fn with_replicas(self, replicas: usize) -> Self {
        Self { replicas, ..self }
    }

    /// See [`with_replicas`](Self::with_replicas).
    pub fn replicas(&self) -> usize {
        self.replicas
    }

    /// Each key also goes to the servers that `copies` chooses.
    pub fn with_copies(mut self, copies: Option<impl Copies + 'static>) -> Self {
        self.copies = copies.map(|copies| Box::new(copies) as _);
        self
    }

    /// Whether it was made [`with_copies`](Self::with_copies).
    pub fn has_copies(&self) -> bool {
        self.copies.is_some()
    }

    /// The other servers that get a copy of `key`, whose own is `first`.
    pub fn copies(&self, key: &[u8], first: u32) -> Vec<u32> {
        let Some(copies) = &self.copies else {
            return Vec::new();
        };
        let mut scratch = Scratch::new();
        let hashed = key_view::viewed(self.client_view.as_deref(), key, &mut scratch);
        copies.others(hashed.unwrap_or_default(), first)
    }
}

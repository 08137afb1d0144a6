//! For clients that choose the servers of a key's copies by the key.

use std::fmt::Debug;

use super::{Placement, Scratch, key_view};

pub(crate) trait Copies: Debug + Send + Sync {
    /// The servers besides `first` that get a copy, in the order written.
    fn others(&self, hashed: &[u8], first: u32) -> Vec<u32>;
}

impl Placement {
    pub(crate) fn with_copies(mut self, copies: Option<impl Copies + 'static>) -> Self {
        self.copies = copies.map(|copies| Box::new(copies) as _);
        self
    }

    #[cfg(feature = "live")]
    pub(crate) fn has_copies(&self) -> bool {
        self.copies.is_some()
    }

    /// The other servers that get a copy of `key`, whose own is `first`.
    pub(crate) fn copies(&self, key: &[u8], first: u32) -> Vec<u32> {
        let Some(copies) = &self.copies else {
            return Vec::new();
        };
        let mut scratch = Scratch::new();
        let hashed = key_view::viewed(self.client_view.as_deref(), key, &mut scratch);
        copies.others(hashed.unwrap_or_default(), first)
    }
}

//! The key view of the clients that hash a namespace and then the key, with no other change.

use shardhash_placement::{KeyView, Scratch};

#[derive(Debug, PartialEq)]
pub(super) struct Namespace(pub(super) String);

impl KeyView for Namespace {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        to.extend_from_slice(self.0.as_bytes());
        to.extend_from_slice(key);
        true
    }
}

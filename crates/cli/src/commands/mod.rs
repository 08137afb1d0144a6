//! One file a subcommand: its own flags, its call to the library, and its text.

pub(super) mod balance;
pub(super) mod clients;
pub(super) mod completions;
pub(super) mod detect;
pub(super) mod diff;
pub(super) mod discover;
pub(super) mod django;
mod explain;
pub(super) mod find;
pub(super) mod hash;
pub(super) mod load;
pub(super) mod locate;
pub(super) mod resize;
pub(super) mod sweep;
pub(super) mod translate;
pub(super) mod verify;
pub(super) mod warm;

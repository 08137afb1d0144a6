//! The groups of flags that several subcommands share.

pub(super) mod access;
pub(super) mod asked_keys;
pub(super) mod change;
pub(super) mod cluster;
pub(super) mod gates;
pub(super) mod keys;
pub(super) mod moving;
pub(super) mod servers;
pub(crate) mod standard_input;
pub(super) mod values;

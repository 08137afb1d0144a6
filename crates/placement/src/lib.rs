#![doc = include_str!("../README.md")]

mod arcs;
mod copies;
mod crc_chain;
pub mod error;
mod failover;
mod formula;
mod gate;
pub mod hash;
mod inspect;
mod jump;
mod key_hash;
mod key_view;
mod placement;
mod rendezvous;
mod ring;
mod runs;
mod self_test;
mod slots;
mod sort;
mod table;
mod table_memory;
#[cfg(test)]
mod testing;
pub mod threads;
mod trace;

pub use arcs::PairCounts;
pub use copies::Copies;
pub use crc_chain::CrcChain;
pub use error::{Error, ErrorKind, Result};
pub use failover::{Failover, Retry};
pub use formula::{Formula, FormulaTrace};
pub use hash::{Char, Hash};
pub use inspect::RingView;
pub use jump::{Jump, WideHash};
pub use key_hash::{CRC31, CRC32, CustomHash, KeyHash, MD5_31, OtherHash};
pub use key_view::{KeyType, KeyView, Scratch, are_ascii};
use placement::Rule;
pub use placement::{CHUNK, FEW, FEWEST_FOR_VECTORS, MOST_SERVERS, NO_SERVER, Placement};
pub use rendezvous::{Rendezvous, RendezvousNode};
pub use ring::{Point, Ring};
pub use runs::Arcs;
pub use table::Table;
pub use trace::Trace;

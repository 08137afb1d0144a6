//! libmemcached's behaviors as PHP's users set them.

use super::PhpMemcached;
use super::constants::{OPTIONS, Opt};
use crate::client::advice::Fix;
use crate::client::libmemcached::{Behavior, Dialect};

impl Dialect for PhpMemcached {
    fn spell(&self, behavior: Behavior, value: &str) -> Option<Fix> {
        if self.ini.for_sessions() {
            return for_sessions(behavior, value);
        }
        let (name, _) = OPTIONS.iter().find(|row| row.1 == Opt::Library(behavior))?;
        let value = match behavior {
            Behavior::Hash | Behavior::KetamaHash => format!("HASH_{}", value.to_uppercase()),
            Behavior::Distribution => format!("DISTRIBUTION_{}", value.to_uppercase()),
            _ => value.to_owned(),
        };
        Some(vec![((*name).to_owned(), value)])
    }

    fn clones(&self) -> bool {
        false
    }
}

fn for_sessions(behavior: Behavior, value: &str) -> Option<Fix> {
    let setting = |name: &str, value: &str| (format!("memcached.sess_{name}"), value.to_owned());
    Some(match behavior {
        Behavior::KetamaWeighted => vec![
            setting("consistent_hash", value),
            setting("consistent_hash_type", "ketama_weighted"),
        ],
        Behavior::BinaryProtocol => vec![setting("binary_protocol", value)],
        Behavior::RemoveFailedServers => vec![setting("remove_failed_servers", value)],
        _ => return None,
    })
}

//! The weights of a ketama ring, in each of the forms in which they can be given.

use std::collections::HashMap;

use super::address;
use crate::client::listed_weights::ListedWeights;
use crate::server::parse_weight;
use crate::{Result, Value};

/// A ring whose weights are all 1 is not the ring without weights, so the user says which it is.
#[derive(Clone, Debug)]
pub(super) enum Weights {
    None,
    /// The servers' own, which a list may give them.
    OfServers(Option<ListedWeights>),
    ByAddress(HashMap<String, u32>),
}

impl Weights {
    /// A map from address to weight, that map as Java prints it, a list, or true for the servers'
    /// own weights.
    pub(super) fn read(value: &Value) -> Result<Self> {
        if let listed @ Some(_) = ListedWeights::read(value)? {
            return Ok(Self::OfServers(listed));
        }
        let wrong = || {
            value.wrong_type("true, a list, a table of address and weight, or \"host/ip:port=2,…\"")
        };
        let weighed = |entry: &str, weight: &str| {
            let server = address::normalize_server(&address::parse(entry)?)?;
            Ok((server.to_string(), parse_weight(weight)?))
        };
        let weights: HashMap<String, u32> = match (value, value.flag()) {
            (_, Ok(true)) => return Ok(Self::OfServers(None)),
            (_, flag) if flag.is_ok() || value.is_nothing() => HashMap::new(),
            (Value::Map(pairs), _) => pairs
                .iter()
                .map(|(entry, weight)| weighed(entry, &weight.digits()?))
                .collect::<Result<_>>()?,
            (Value::Text(text), _) => address::entries(text.trim_matches(['{', '}']))
                .map(|pair| {
                    let (entry, weight) = pair.split_once('=').ok_or_else(wrong)?;
                    weighed(entry, weight)
                })
                .collect::<Result<_>>()?,
            _ => return Err(wrong()),
        };
        Ok(if weights.is_empty() {
            Self::None
        } else {
            Self::ByAddress(weights)
        })
    }

    pub(super) fn listed(&self) -> Option<&ListedWeights> {
        match self {
            Self::OfServers(listed) => listed.as_ref(),
            _ => None,
        }
    }
}

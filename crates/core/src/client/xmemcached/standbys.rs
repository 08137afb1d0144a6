//! `main,standby main,standby`, as `AddrUtil.getAddressMap` reads it. A standby has no part in the
//! hashing, so it is no server of the cluster.

use std::collections::{BTreeMap, BTreeSet};

use crate::client::advice::FAILS_OVER;
use crate::client::spymemcached::address;
use crate::client::{Advice, UnpackedList};
use crate::{Error, Result, Server, ServerSpec, Value, limits};

pub(super) const STANDBYS: &str = "standbys";

/// So many standbys that are in use get a warning each.
const MOST_NAMED: usize = 10;

/// Each main server, with its standby if it has one.
pub(super) fn parse(list: &str) -> Result<Vec<(Server, Option<Server>)>> {
    let pair = |entry: &str| match Vec::from_iter(entry.trim_end_matches(',').splitn(3, ','))[..] {
        [main] => Ok((address::parse(main)?, None)),
        [main, standby] => Ok((address::parse(main)?, Some(address::parse(standby)?))),
        _ => Err(Error::invalid(
            "in xmemcached a comma brings a standby, and any address after that is ignored; put \
             spaces between the main servers",
        )),
    };
    let entries = list.split_ascii_whitespace().filter(|entry| *entry != ",");
    entries.take(limits::SERVERS + 1).map(pair).collect()
}

#[derive(Clone, Debug, Default)]
pub(super) struct Standbys {
    /// Addresses, by that of their main server.
    of_main: BTreeMap<String, String>,
    /// The main servers among those that are down.
    down: BTreeSet<String>,
}

/// The setting that keeps a list's standbys.
pub(super) fn unpack(list: &[ServerSpec]) -> Option<UnpackedList> {
    let pairs = list.iter().flat_map(|spec| match spec {
        // A bad entry is refused when the servers are read.
        ServerSpec::Text(text) if text.contains(',') => parse(text).unwrap_or_default(),
        _ => Vec::new(),
    });
    let entries = pairs.filter_map(|(main, standby)| Some(format!("{main},{}", standby?)));
    let entries = Vec::from_iter(entries).join(" ");
    let settings = vec![(STANDBYS.to_owned(), entries.as_str().into())];
    (!entries.is_empty()).then(|| UnpackedList::new(settings, list.to_vec()))
}

impl Standbys {
    /// Adds to those that it has. A server that is given alone loses its standby.
    pub(super) fn set(&mut self, pairs: &Value) -> Result<()> {
        for (main, standby) in parse(pairs.text()?)? {
            let main = address::normalize_server(&main)?.to_string();
            match standby {
                Some(standby) => self.of_main.insert(main, standby.to_string()),
                None => self.of_main.remove(&main),
            };
        }
        Ok(())
    }

    pub(super) fn mark(&mut self, server: &Server, down: bool) {
        match down && self.of_main.contains_key(&server.to_string()) {
            true => self.down.insert(server.to_string()),
            false => self.down.remove(&server.to_string()),
        };
    }

    pub(super) fn warnings(&self, in_failure_mode: bool) -> Vec<Advice> {
        if !in_failure_mode {
            let unused = self.of_main.iter().take(1).map(|(main, standby)| {
                let message = format!(
                    "The comma makes {standby} the standby of {main}, and without failureMode a \
                     standby never gets a key"
                );
                let fix = "Put spaces between servers that share the keys, or set failureMode=true";
                Advice::new("unused_standby", message, fix)
            });
            return unused.collect();
        }
        let in_use = |main: &String| {
            let standby = self.of_main.get(main)?;
            let message = format!("While {main} is down, the keys shown on it go to its standby");
            Some(Advice::new(
                FAILS_OVER,
                message,
                &format!("Look for them on {standby}"),
            ))
        };
        self.down
            .iter()
            .take(MOST_NAMED)
            .filter_map(in_use)
            .collect()
    }
}

//! Weights that a program gives as an array beside its list of servers.

use super::ServerOption;
use crate::server::parse_weight;
use crate::{Error, Result, Server, Value};

/// One weight for each server, in order. They become the servers' own.
#[derive(Clone, Debug)]
pub(super) struct ListedWeights(Vec<u32>);

impl ListedWeights {
    /// Reads a list, or a text such as `5,1,1` or `[5, 1, 1]`. `None` if `value` is neither.
    pub(super) fn read(value: &Value) -> Result<Option<Self>> {
        let is_in_list = |c: char| c.is_ascii_digit() || ", []{}".contains(c);
        let weights: Result<Vec<u32>> = match value {
            Value::List(items) => items
                .iter()
                .map(|item| parse_weight(&item.digits()?))
                .collect(),
            Value::Text(text) if text.contains([',', '[']) && text.chars().all(is_in_list) => {
                let inner = text.trim().trim_matches(['[', ']', '{', '}']);
                inner.split(',').map(parse_weight).collect()
            }
            _ => return Ok(None),
        };
        Ok(Some(weights?).filter(|list| !list.is_empty()).map(Self))
    }

    /// Gives the servers of a whole list their weights. An empty list is yet to come.
    pub(super) fn apply(&self, servers: &mut [Server]) -> Result<()> {
        if !servers.is_empty() {
            self.check_count(servers.len())?;
        }
        for (server, &weight) in servers.iter_mut().zip(&self.0) {
            *server = server.clone().with_weight(weight);
        }
        Ok(())
    }

    /// `new` as it is to be added after `earlier` servers, with the `listed` weights if any.
    pub(super) fn weigh(
        listed: Option<&Self>,
        new: &[Server],
        earlier: usize,
    ) -> Result<Vec<Server>> {
        let mut new = new.to_vec();
        if let Some(listed) = listed.filter(|_| !new.is_empty()) {
            listed.check_count(earlier + new.len())?;
            let mut pairs = new.iter().zip(&listed.0);
            if let Some((server, _)) =
                pairs.find(|(s, listed)| ![1, **listed].contains(&s.weight()))
            {
                return Err(Error::invalid(format!(
                    "{server} has one weight of its own and another in the list; give only one"
                )));
            }
            listed.apply(&mut new)?;
        }
        Ok(new)
    }

    /// As the option `name`, so that each weight follows its server when the list changes.
    pub(super) fn option(&self, name: &'static str) -> ServerOption {
        let entries = Some(self.0.iter().copied().map(Value::from).collect());
        ServerOption { name, entries }
    }

    /// A list of another length can't say whose weight has come or gone.
    fn check_count(&self, servers: usize) -> Result<()> {
        if servers == self.0.len() {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "weights lists {} weights for {servers} servers; list one for each, or set \
             weights=true and give each server its own weight, which then comes and goes with it",
            self.0.len()
        )))
    }
}

//! The traps that any client's placement can fall into.

use super::{Cluster, Shares};
use crate::placement::Table;
use crate::{Advice, Char, OptionRole};

/// A server with this many times its weight's share, or this many times less, is badly off.
/// An ordinary ring of a hundred servers stays within about 1.35.
const SKEWED: f64 = 1.75;

/// A share that prints as 0.01%. A client that hashes again a few times can leave less than that.
const STRANDED: f64 = 1e-4;

const CHAR_PROBES: usize = 256;

impl Cluster {
    /// The traps in this configuration, each with its mend.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["a:11211:1", "b:11211:3"])?;
    /// assert_eq!(cluster.advice()[0].code, "ignored_weights");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn advice(&self) -> Vec<Advice> {
        if self.servers().len() < 2 {
            return Vec::new();
        }
        if let Some(Table::Random(_)) = self.placement().table() {
            let message = "The random distribution ignores the key, so most reads miss";
            return vec![Advice::new("random", message, "Choose modula or a ring")];
        }
        let mut advice = self.state.client.advice(self.servers());
        let weights_count = advice.iter().all(|found| found.code != "ignored_weights");
        let mut shares = self.shares();
        if !weights_count {
            shares.expected = self.expected_shares(|_| 1);
        }
        let stranded = self.share_of_down_servers(&shares);
        let skew = || self.skew(&shares, 1.0 - stranded);
        advice.extend(self.narrow_hash(&shares).or_else(skew));
        advice.extend(self.stranded_keys(stranded));
        advice.extend(self.char_dependence());
        advice
    }

    /// A warning if the place of one of `keys` depends on a release or setting that wasn't given.
    pub(crate) fn doubt(&self, keys: &[&[u8]]) -> Option<String> {
        let version_is_given = self.recipe.client.version_is_given;
        self.state.client.doubt(keys, version_is_given)
    }

    fn narrow_hash(&self, shares: &Shares) -> Option<Advice> {
        let space = self.placement().hash_space()?;
        let highest = self.placement().table()?.points().last()?.value;
        (u64::from(highest) >= space).then(|| {
            let largest = shares.shares.iter().copied().fold(0.0, f64::max);
            Advice::new(
                "crc_on_wide_ring",
                format!(
                    "The keys' crc hash is below {space} but the ring's points span 32 bits, \
                     so one server gets {:.0}% of the keys",
                    100.0 * largest
                ),
                "Hash keys with md5",
            )
        })
    }

    fn share_of_down_servers(&self, shares: &Shares) -> f64 {
        let rows = self.servers().iter().zip(&shares.shares);
        let down = rows.filter(|(server, _)| self.state.is_down(server));
        down.map(|(_, share)| share).sum()
    }

    fn stranded_keys(&self, stranded: f64) -> Option<Advice> {
        (stranded >= STRANDED).then(|| {
            let ejects = self.recipe.client.spec.option_that(OptionRole::Ejects);
            let or_eject = ejects.map(|name| format!(", or have the client eject it: see {name}"));
            Advice::new(
                "stranded_keys",
                format!(
                    "{:.2}% of the keys still go to a server that is down, and fail",
                    100.0 * stranded
                ),
                &format!(
                    "Take the server off the list{}",
                    or_eject.unwrap_or_default()
                ),
            )
        })
    }

    /// `reachable` is the share of the keys that the servers which are up divide among them.
    fn skew(&self, shares: &Shares, reachable: f64) -> Option<Advice> {
        let due = |at: usize| shares.expected[at] * reachable;
        let is_due_keys = |&at: &usize| due(at) > 0.0;
        let ratio = |at: usize| shares.shares[at] / due(at);
        let distance = |at: usize| ratio(at).max(1.0 / ratio(at));
        let worst = (0..self.servers().len())
            .filter(is_due_keys)
            .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
        (distance(worst) > SKEWED).then(|| {
            Advice::new(
                "skewed",
                format!(
                    "The keys are badly spread: {} gets {:.2}% of them where it is due {:.2}%",
                    self.servers()[worst],
                    100.0 * shares.shares[worst],
                    100.0 * due(worst),
                ),
                "Use an MD5 ring (ketama_weighted), with no weight far below the others",
            )
        })
    }

    fn char_dependence(&self) -> Option<Advice> {
        let other = self.with_char(if self.char() == Char::Signed {
            Char::Unsigned
        } else {
            Char::Signed
        });
        let differs = |stem: &str| {
            let keys: Vec<String> = (0..CHAR_PROBES).map(|n| format!("{n}{stem}")).collect();
            self.index_many(&keys) != other.index_many(&keys)
        };
        let (which, mend) = if differs("key") {
            (
                "most keys",
                "Run this cluster's clients on one architecture",
            )
        } else if differs("clé") {
            (
                "keys that are not ASCII",
                "Keep keys ASCII, use one architecture, or hash with md5",
            )
        } else {
            return None;
        };
        let message = format!("Clients on x86-64 and on arm64 Linux disagree on {which}");
        Some(Advice::new("char_differs", message, mend))
    }
}

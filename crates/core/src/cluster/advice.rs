//! The traps that any client's placement can fall into.

use shardhash_placement::Table;

use super::fixes::TrapFinder;
use super::{Change, Cluster, Shares};
use crate::client::advice::{FAILS_OVER, Goal, SAME_HASH_TWICE};
use crate::{Advice, Char, Server, sort};

/// A server with this many times its weight's share, or this many times less, is badly off.
/// An ordinary ring of a hundred servers stays within about 1.35.
const SKEWED: f64 = 1.75;

/// A share that prints as 0.01%. A client that hashes again a few times can leave less than that.
const STRANDED: f64 = 1e-4;

const PROBES: usize = 256;

/// The servers of a ring that stands in for one of many times as many.
const STAND_INS: usize = 64;

impl Cluster {
    /// The traps in this configuration, each with its fix.
    ///
    /// ```
    /// let cluster = shardhash::Cluster::new(["a:11211:1", "b:11211:3"])?;
    /// assert_eq!(cluster.advice()[0].code, "ignored_weights");
    /// # Ok::<(), shardhash::Error>(())
    /// ```
    pub fn advice(&self) -> Vec<Advice> {
        let mut advice = self.warnings();
        if self.servers().len() < 2 || self.is_random() {
            return advice;
        }
        let finders: &[TrapFinder] = &[Self::own_traps, Self::bad_spread, Self::char_dependence];
        let with_working_fixes = |&find: &TrapFinder| self.with_working_fixes(find);
        advice.extend(finders.iter().flat_map(with_working_fixes));
        advice
    }

    /// The part of the [advice](Self::advice) that puts the answers themselves in doubt. Every
    /// face shows it without being asked, so finding it builds no ring.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<Advice> {
        self.with_working_fixes(Self::untried_warnings)
    }

    /// The [warnings](Self::warnings) before any fix is tried on a copy of the cluster. This is
    /// what to ask after each change.
    #[doc(hidden)]
    pub fn untried_warnings(&self) -> Vec<Advice> {
        let mut warnings = Vec::from_iter(self.recipe.client.unknown_release());
        warnings.extend(self.recipe.doubt.as_deref().cloned());
        warnings.extend(self.state.odd_hosts.warnings());
        // Unsorted, since a sort after each addition would take quadratic time.
        let servers = self.state.servers.in_any_order();
        warnings.extend(self.state.client.warnings(servers));
        warnings
    }

    /// The same cluster, with a warning about its file.
    #[cfg(feature = "config")]
    pub(crate) fn doubting(mut self, doubt: Option<Advice>) -> Self {
        self.recipe.doubt = doubt.map(Into::into);
        self
    }

    /// A warning if the place of one of `keys` depends on a release or setting that wasn't given.
    #[doc(hidden)]
    pub fn key_warning(&self, keys: &[&[u8]]) -> Option<String> {
        let version_is_given = self.recipe.client.version_is_given;
        let own = self.state.client.key_warning(keys, version_is_given);
        let as_digest = self.compiled().storage.digest_warning(keys);
        as_digest.or_else(|| self.rival_warning(keys)).or(own)
    }

    #[doc(hidden)]
    pub fn is_random(&self) -> bool {
        matches!(self.placement().table(), Some(Table::Random(..)))
    }

    pub(super) fn own_traps(&self) -> Vec<Advice> {
        self.state.client.advice(self.servers())
    }

    /// A warning names the cause, where general advice would blame another.
    fn warns_of(&self, code: &str) -> bool {
        self.untried_warnings()
            .iter()
            .any(|warning| warning.code == code)
    }

    fn bad_spread(&self) -> Vec<Advice> {
        let mut shares = self.shares();
        if self.own_traps().iter().any(|a| a.code == "ignored_weights") {
            shares.expected = self.expected_shares(&vec![1.0; self.servers().len()]);
        }
        let stranded = self.share_of_down_servers(&shares);
        let skew = || self.skew(&shares, 1.0 - stranded);
        let uneven = self.narrow_hash(&shares).or_else(skew).into_iter();
        uneven.chain(self.stranded_keys(stranded)).collect()
    }

    fn narrow_hash(&self, shares: &Shares) -> Option<Advice> {
        let space = self.placement().hash_space()?;
        let highest = self.placement().table()?.highest_point()?;
        (u64::from(highest) >= space).then(|| {
            let largest = shares.shares.iter().copied().fold(0.0, f64::max);
            Advice::new(
                "crc_on_wide_ring",
                format!(
                    "The keys' hash is below {space} but the ring's points span 32 bits, \
                     so one server gets {:.0}% of the keys",
                    100.0 * largest
                ),
                "Use a hash of 32 bits",
            )
            .fixed_by(self.fixes_for(&[Goal::SoundHash]), "Set {}")
        })
    }

    fn share_of_down_servers(&self, shares: &Shares) -> f64 {
        let rows = self.servers().iter().zip(&shares.shares);
        let down = rows.filter(|(server, _)| self.state.is_down(server));
        down.map(|(_, share)| share).sum()
    }

    fn stranded_keys(&self, stranded: f64) -> Option<Advice> {
        (stranded >= STRANDED && !self.warns_of(FAILS_OVER)).then(|| {
            Advice::new(
                "stranded_keys",
                format!(
                    "{:.2}% of the keys still go to a server that is down, and fail",
                    100.0 * stranded
                ),
                self.how_to_drop_a_server(),
            )
            .fixed_by(
                self.fixes_for(&[Goal::Ejection]),
                "Set {} to have the client eject it, or take the server off the list",
            )
        })
    }

    fn how_to_drop_a_server(&self) -> &'static str {
        if !self.placement().grows_at_end() {
            "Take the server off the list"
        } else if self.sorts_its_list() {
            "Replace the server with one whose name sorts in the same place; taking it off the \
             list would move the keys of every server after it"
        } else {
            "Put a new server, or the last one, in its position; closing the gap would move the \
             keys of every server after it"
        }
    }

    /// Whether the list places keys as it does backwards.
    pub(super) fn sorts_its_list(&self) -> bool {
        let keys: Vec<String> = (0..PROBES).map(|n| n.to_string()).collect();
        let is_alike = |other: Self| self.diff_keys(&other, &keys).moved == 0.0;
        let backwards = Change::new().servers(self.servers().iter().rev());
        let is_one_server = |pair: &[Server]| pair[0].address() == pair[1].address();
        !self.servers().windows(2).all(is_one_server)
            && self.changed(&backwards).is_ok_and(is_alike)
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
        (distance(worst) > SKEWED && !self.warns_of(SAME_HASH_TWICE)).then(|| {
            let weights = self.weights();
            let fix = match weights.iter().all(|&weight| weight == weights[worst]) {
                true => "Use a client or a hash that spreads keys better",
                false => "Give no server a weight far below the others",
            };
            Advice::new(
                "skewed",
                format!(
                    "The keys are badly spread: {} gets {:.2}% of them where it is due {:.2}%",
                    self.servers()[worst],
                    100.0 * shares.shares[worst],
                    100.0 * due(worst),
                ),
                fix,
            )
            .fixed_by(self.fixes_for(&[Goal::SoundHash, Goal::Ring]), "Set {}")
        })
    }

    /// A small ring on which `char` matters just as on this large one. With ASCII labels it can
    /// only change a key's hash, and any ring shows that.
    fn small_stand_in(&self) -> Option<Self> {
        let is_ascii = |s: &Server| s.host().is_ascii() && s.name().is_none_or(str::is_ascii);
        if self.servers().len() < 8 * STAND_INS || !self.servers().iter().all(is_ascii) {
            return None;
        }
        let mut up = Vec::from_iter(self.servers().iter().filter(|s| !self.state.is_down(s)));
        sort::by_key(&mut up, |server| std::cmp::Reverse(server.weight()));
        up.truncate(STAND_INS);
        let small = self.changed(&Change::new().servers(up)).ok()?;
        small.placement().table()?.highest_point()?;
        Some(small)
    }

    fn char_dependence(&self) -> Vec<Advice> {
        if let Some(small) = self.small_stand_in() {
            return small.char_dependence();
        }
        let other = self.with_char(if self.char() == Char::Signed {
            Char::Unsigned
        } else {
            Char::Signed
        });
        let differs = |suffix: &str| {
            let keys: Vec<String> = (0..PROBES).map(|n| format!("{n}{suffix}")).collect();
            let keys = Vec::from_iter(keys.iter().map(String::as_bytes));
            self.placement().indexes(&keys) != other.placement().indexes(&keys)
        };
        let spares_ascii = !differs("key");
        let (which, fix, fix_template) = if !spares_ascii {
            (
                "most keys",
                "Run this cluster's clients on one architecture",
                "Set {}, or run this cluster's clients on one architecture",
            )
        } else if differs("clé") {
            (
                "keys that are not ASCII",
                "Keep keys ASCII, or use one architecture",
                "Keep keys ASCII, use one architecture, or set {}",
            )
        } else {
            return Vec::new();
        };
        let message = format!("Clients on x86-64 and on arm64 Linux disagree on {which}");
        let advice = Advice {
            spares_ascii,
            ..Advice::new("char_differs", message, fix)
        };
        vec![advice.fixed_by(self.fixes_for(&[Goal::SoundHash]), fix_template)]
    }
}

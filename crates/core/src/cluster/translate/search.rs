//! The search: screen every setup on a few keys, look for the faults of those that pass, and prove
//! the one that has the fewest.

use shardhash_placement::PairCounts;

use super::lists::{self, Listing};
use super::samples::{Outcome, Pair, Sample};
use super::setup::Setup;
use super::{namings, options};
use crate::client::{Candidate, ClientId};
use crate::cluster::{Change, Cluster, sample};
use crate::{Error, Result, Server};

const SCREEN_KEYS: usize = 256;
const ORDINARY_KEYS: usize = 4000;

/// With more servers than this, rings are slow to build, so setups are screened on a few of them.
const MANY_SERVERS: usize = 24;
const FEW_SERVERS: usize = 8;

/// What a setup must reach on those few. Rounding can cost it a little that it has on them all.
const PROMISING: f64 = 0.9;

/// What one share of the screen's keys may have over another by luck.
const CHANCE_LEAD: f64 = 0.08;

/// How many more setups that agree are examined for one with fewer faults.
const MOST_RIVALS: usize = 48;

/// How many servers are added, one by one, to see whether the two clients part ways.
const MOST_ADDED: usize = 8;

pub(super) struct Search<'a> {
    pub(super) source: &'a Cluster,
    own: Option<&'a Sample>,
    /// One key, for the name alone.
    probe: Sample,
    screen: Sample,
    ordinary: Sample,
    odd: Vec<(&'static str, Sample)>,
    few: Option<(Cluster, Sample)>,
    resized: Vec<Variant>,
    outages: Vec<Variant>,
}

/// The source after a change.
struct Variant {
    source: Cluster,
    /// As the user would list them.
    servers: Vec<Server>,
    sample: Sample,
}

/// The best setup, whether or not it is a match.
pub(super) struct Found {
    pub(super) setup: Setup,
    pub(super) cluster: Cluster,
    /// As the client is given them.
    pub(super) servers: Vec<Server>,
    pub(super) proof: Proof,
    pub(super) faults: Faults,
}

pub(super) struct Proof {
    pub(super) agreement: f64,
    pub(super) is_exact: bool,
    pub(super) keys: u64,
    /// How many of the user's keys were among them, or are all of them.
    pub(super) own_keys: u64,
    pub(super) first_difference: Option<Vec<u8>>,
}

/// Where a setup that agrees on ordinary keys differs.
#[derive(Default)]
pub(super) struct Faults {
    pub(super) own_keys: u64,
    pub(super) kinds: Vec<(&'static str, Outcome)>,
    /// The numbers of servers.
    pub(super) sizes: Vec<usize>,
    pub(super) outage: bool,
}

impl Faults {
    fn rank(&self, setup: &Setup) -> impl Ord + Copy + Default + use<> {
        let lasting = self.kinds.len() + self.sizes.len();
        (
            self.own_keys,
            lasting,
            !setup.prefix.is_empty(),
            self.outage,
        )
    }
}

impl Found {
    pub(super) fn is_match(&self) -> bool {
        self.proof.agreement == 1.0
    }
}

/// The state of one run.
struct Run<'a> {
    target: &'a ClientId,
    best: Option<Found>,
    nearest: Option<(f64, Setup)>,
    refusal: Option<Error>,
    /// Keys on which a setup failed its proof. They spare the like of it another.
    traps: Sample,
    rivals: usize,
}

impl Run<'_> {
    fn note(&mut self, share: f64, setup: &Setup) {
        // Among setups that agree only by chance, the plainest stands.
        let lead = if share < PROMISING { CHANCE_LEAD } else { 0.0 };
        let is_nearer = |&(nearest, _): &(f64, Setup)| {
            share > nearest + lead || (nearest == 0.0 && share > 0.0)
        };
        if self.nearest.as_ref().is_none_or(is_nearer) {
            self.nearest = Some((share, setup.clone()));
        }
    }

    fn is_done(&self) -> bool {
        self.rivals >= MOST_RIVALS || self.has_no_fault()
    }

    fn has_no_fault(&self) -> bool {
        let is_flawless = |best: &Found| best.faults.rank(&best.setup) == Default::default();
        self.best.as_ref().is_some_and(is_flawless)
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(source: &'a Cluster, own: Option<&'a Sample>) -> Self {
        let (screen, servers) = (Sample::ordinary(source, SCREEN_KEYS), source.servers());
        let ordinary = Sample::ordinary(source, ORDINARY_KEYS);
        let variant = |source: Cluster, servers| Variant {
            sample: ordinary.placed_by(&source),
            source,
            servers,
        };
        let relisted = |list: &[Server]| source.changed(&Change::new().servers(list)).ok();
        let resized = |list: Vec<Server>| Some(variant(relisted(&list)?, list));
        let outage = |server: &Server| {
            let mut source = source.clone();
            source.mark_down(server).ok()?;
            Some(variant(source, servers.to_vec()))
        };
        let few = few_of(servers).and_then(|few| relisted(&few));
        let may_fail = &servers[1..servers.len().min(3)];
        Self {
            source,
            own,
            probe: Sample::ordinary(source, 1),
            odd: Sample::of_odd_kinds(source),
            few: few.map(|few| (few.clone(), screen.placed_by(&few))),
            resized: other_lists(servers)
                .into_iter()
                .filter_map(resized)
                .collect(),
            outages: may_fail.iter().filter_map(outage).collect(),
            screen,
            ordinary,
        }
    }

    /// The best match, or else the nearest setup. It fails if the client refuses them all.
    pub(super) fn run(&self, target: &ClientId) -> Result<Found> {
        let name = self.source.stored_name(&self.probe.keys[0]);
        self.run_with(target, name.strip_suffix(&self.probe.keys[0][..]), false)
    }

    /// The match for a program that makes each stored name itself, if that takes more than a prefix.
    pub(super) fn run_given_names(&self, target: &ClientId) -> Option<Found> {
        let key = &self.probe.keys[0];
        let is_rewritten = !self.source.stored_name(key).ends_with(key);
        let found = is_rewritten.then(|| self.run_with(target, None, true).ok());
        found.flatten().filter(Found::is_match)
    }

    fn run_with(
        &self,
        target: &ClientId,
        prefix: Option<&[u8]>,
        is_given_names: bool,
    ) -> Result<Found> {
        let mut run = Run {
            target,
            best: None,
            nearest: None,
            refusal: None,
            traps: Sample::new(self.source, Vec::new()),
            rivals: 0,
        };
        let own_bytes = self.source.storage().prefix.len();
        let prefix = prefix.unwrap_or_default();
        let namings = namings::all(target.spec, prefix, own_bytes);
        let listings = [false, true].map(|names| lists::all(self.source, target.spec, names));
        let try_all = |run: &mut Run, listings: &[Vec<Listing>; 2]| {
            for candidate in options::candidates(target.spec) {
                let plain = Setup {
                    behaviors: protocol_for(target, prefix),
                    then: candidate.then.clone(),
                    is_given_names,
                    ..Setup::default()
                };
                let (plain, listings) = (
                    plain.with(&candidate.behaviors),
                    &listings[usize::from(candidate.takes_names)],
                );
                for named in self.named_alike(run, &plain, &namings, listings) {
                    let given = self.screen.given(&named);
                    for &listing in listings {
                        let listing = Some(listing);
                        let setup = Setup {
                            listing,
                            ..named.clone()
                        };
                        if !run.is_done() {
                            self.try_one(run, setup, &given, &candidate);
                        }
                    }
                }
                if run.is_done() {
                    break;
                }
            }
        };
        try_all(&mut run, &listings);
        let copy = Setup::default();
        if !run.has_no_fault()
            && !is_given_names
            && let Ok(cluster) = copy.build(target, self.source, &[])
            && self.probe.is_named_alike(&cluster, &copy)
        {
            self.try_one(&mut run, copy, &self.screen.keys, &Candidate::default());
        }
        // Weights that the source lacks are the last resort.
        if run.best.is_none() {
            let double = |listing: &Listing| listing.doubled(self.source.servers());
            let doubled = listings.map(|all| Vec::from_iter(all.iter().filter_map(double)));
            try_all(&mut run, &doubled);
        }
        match (run.best, run.nearest) {
            (Some(best), _) => Ok(best),
            (None, Some((_, setup))) => self.proved(target, setup, Faults::default()),
            (None, None) => Err(run.refusal.unwrap_or_else(|| self.source.no_server())),
        }
    }

    /// `plain` with each naming that gives the right name, and hashes what no earlier one does.
    fn named_alike(
        &self,
        run: &mut Run,
        plain: &Setup,
        namings: &[namings::Naming],
        listings: &[Listing],
    ) -> Vec<Setup> {
        let (mut alike, mut hashed) = (Vec::new(), Vec::new());
        for (behaviors, prefix) in namings {
            let mut setup = plain.with(behaviors);
            setup.prefix.clone_from(prefix);
            let small = listings.iter().find_map(|&listing| {
                setup.listing = Some(listing);
                let built = setup.build(run.target, self.source, &self.source.servers()[..1]);
                built
                    .map_err(|error| _ = run.refusal.get_or_insert(error))
                    .ok()
            });
            let Some(small) = small else { continue };
            if self.probe.is_named_alike(&small, &setup) {
                let [_, bytes] = small
                    .placement()
                    .rewritten_and_hashed(&self.probe.given(&setup)[0]);
                // The program's own prefix may suit keys that the client's doesn't.
                let way = (bytes, prefix.is_empty());
                if !hashed.contains(&way) {
                    hashed.push(way);
                    alike.push(setup);
                }
            } else if run.nearest.is_none()
                && setup
                    .build(run.target, self.source, self.source.servers())
                    .is_ok()
            {
                run.note(0.0, &setup);
            }
        }
        alike
    }

    fn try_one(&self, run: &mut Run, mut setup: Setup, given: &[Vec<u8>], candidate: &Candidate) {
        let target = run.target;
        if let Some((few, screen)) = &self.few
            && let Ok(small) = setup.build(target, few, few.servers())
        {
            let share = screen.placed(&Pair::new(few, &small), given).share();
            if share < PROMISING && run.nearest.as_ref().is_some_and(|nearest| nearest.0 > 0.0) {
                return;
            }
        }
        let cluster = match setup.build(target, self.source, self.source.servers()) {
            Ok(cluster) => cluster,
            Err(error) => {
                run.refusal.get_or_insert(error);
                return;
            }
        };
        let pair = Pair::new(self.source, &cluster);
        let screened = self.screen.placed(&pair, given);
        if screened.first_difference.is_some() {
            return run.note(screened.share(), &setup);
        }
        if run.traps.compared(&pair, &setup).first_difference.is_some() {
            return;
        }
        if run.best.is_some() && self.fits_by_chance(target, &setup, given) {
            return;
        }
        run.rivals += usize::from(run.best.is_some());
        let mut faults = self.faults(target, &setup, &cluster);
        for more in options::refinements(target.spec, self.source, candidate) {
            if setup.listing.is_none() || (faults.kinds.is_empty() && !faults.outage) {
                break;
            }
            let refined = setup.with(&more);
            let Ok(cluster) = refined.build(target, self.source, self.source.servers()) else {
                continue;
            };
            let fewer = self.faults(target, &refined, &cluster);
            if fewer.rank(&refined) < faults.rank(&setup) {
                (setup, faults) = (refined, fewer);
            }
        }
        let is_better = |best: &Found| faults.rank(&setup) < best.faults.rank(&best.setup);
        if !run.best.as_ref().is_none_or(is_better) {
            return;
        }
        match self.proved(target, setup, faults) {
            Ok(found) if found.is_match() => run.best = Some(found),
            Ok(found) => {
                run.note(found.proof.agreement, &found.setup);
                let mut keys = std::mem::take(&mut run.traps.keys);
                keys.extend(found.proof.first_difference);
                run.traps = Sample::new(self.source, keys);
            }
            Err(_) => {}
        }
    }

    /// Whether it is far off for a longer list. With one server, nearly every setup is such.
    fn fits_by_chance(&self, target: &ClientId, setup: &Setup, given: &[Vec<u8>]) -> bool {
        self.resized.last().is_some_and(|longer| {
            setup
                .build(target, &longer.source, &longer.servers)
                .is_ok_and(|built| {
                    // The screen's keys are the first of the variant's.
                    longer
                        .sample
                        .placed(&Pair::new(&longer.source, &built), given)
                        .share()
                        < PROMISING
                })
        })
    }

    pub(super) fn tries_resizes(&self) -> bool {
        !self.resized.is_empty()
    }

    fn faults(&self, target: &ClientId, setup: &Setup, cluster: &Cluster) -> Faults {
        let pair = Pair::new(self.source, cluster);
        let own = self.own.map(|own| own.compared(&pair, setup));
        let kinds = self
            .odd
            .iter()
            .map(|(kind, keys)| (*kind, keys.compared(&pair, setup)));
        let given = self.ordinary.given(setup);
        let differs = |variant: &Variant, changed: Result<Cluster>| {
            changed.is_ok_and(|changed| {
                let outcome = variant
                    .sample
                    .placed(&Pair::new(&variant.source, &changed), &given);
                outcome.first_difference.is_some()
            })
        };
        let resized = self.resized.iter();
        let parts = resized.filter(|v| differs(v, setup.build(target, &v.source, &v.servers)));
        let marked = |variant: &Variant| {
            let (mut marked, sides) = (cluster.clone(), Pair::new(&variant.source, cluster));
            for (index, server) in (0..).zip(cluster.servers()) {
                if sides.is_same(shardhash_placement::NO_SERVER, index) {
                    marked.mark_down(server)?;
                }
            }
            Ok(marked)
        };
        Faults {
            own_keys: own.map_or(0, |own| own.total - own.agreeing),
            kinds: kinds
                .filter(|kind| kind.1.first_difference.is_some())
                .collect(),
            sizes: parts.map(|variant| variant.servers.len()).collect(),
            outage: self.outages.iter().any(|v| differs(v, marked(v))),
        }
    }

    fn proved(&self, target: &ClientId, setup: Setup, faults: Faults) -> Result<Found> {
        let cluster = setup.build(target, self.source, self.source.servers())?;
        let listed = setup
            .listing
            .map(|listing| listing.of(self.source.servers()));
        Ok(Found {
            proof: self.proof(&Pair::new(self.source, &cluster), &setup),
            servers: listed.transpose()?.unwrap_or_default(),
            setup,
            cluster,
            faults,
        })
    }

    /// The first comparison that finds a difference gives the agreement.
    fn proof(&self, pair: &Pair, setup: &Setup) -> Proof {
        let of = |outcome: Outcome, own_keys| Proof {
            agreement: outcome.share(),
            is_exact: false,
            keys: outcome.total,
            own_keys,
            first_difference: outcome.first_difference,
        };
        let own = self.own.map(|own| own.compared(pair, setup));
        let own_keys = own.as_ref().map_or(0, |own| own.total);
        if let Some(own) = own.filter(|own| own.agreeing < own.total) {
            return of(own, own_keys);
        }
        let mut proof = of(self.ordinary.compared(pair, setup), 0);
        if proof.agreement < 1.0 {
            return proof;
        }
        if let Some(agreement) = self.over_all_hashes(pair, setup) {
            (proof.agreement, proof.is_exact) = (agreement, true);
        } else if !setup.is_given_names {
            proof = of(self.over_many_keys(pair, setup), 0);
        }
        if proof.agreement == 1.0 {
            (proof.keys, proof.own_keys) = (proof.keys.saturating_add(own_keys), own_keys);
        }
        proof
    }

    /// The share of the hash values that have the same server, if both hash the same bytes alike.
    fn over_all_hashes(&self, pair: &Pair, setup: &Setup) -> Option<f64> {
        let (ours, theirs) = (self.source.placement(), pair.target.placement());
        let mut keys = self.screen.keys.iter().zip(self.screen.given(setup));
        keys.all(|(key, given)| {
            ours.rewritten_and_hashed(key)[1] == theirs.rewritten_and_hashed(&given)[1]
        })
        .then_some(())?;
        let counts: PairCounts<foldhash::fast::RandomState> =
            ours.overlaps_on_plain_keys(theirs)?;
        let same = counts
            .iter()
            .filter(|((ours, theirs), _)| pair.is_same(*ours, *theirs));
        let [same, all]: [u64; 2] = [same.map(|pair| pair.1).sum(), counts.values().sum()];
        Some(same as f64 / all as f64)
    }

    /// Two hashes can differ on one value in 32,768, which only this many keys show.
    fn over_many_keys(&self, pair: &Pair, setup: &Setup) -> Outcome {
        let placements = [self.source.placement(), pair.target.placement()];
        let (mut total, mut agreeing, mut first_difference) = (0, 0, None);
        sample::for_each_batch(&placements, |keys| {
            let theirs = match &setup.prefix[..] {
                [] => placements[1].indexes(keys),
                prefix => {
                    let given = Vec::from_iter(keys.iter().map(|key| [prefix, key].concat()));
                    placements[1].indexes(&Vec::from_iter(given.iter().map(Vec::as_slice)))
                }
            };
            for (at, ours) in placements[0].indexes(keys).into_iter().enumerate() {
                total += 1;
                match pair.is_same(ours, theirs[at]) {
                    true => agreeing += 1,
                    false => _ = first_difference.get_or_insert_with(|| keys[at].to_vec()),
                }
            }
        });
        Outcome {
            total,
            agreeing,
            first_difference,
        }
    }
}

/// PHP's extension and libmemcached take a prefix that is not ASCII only in the binary protocol.
fn protocol_for(target: &ClientId, prefix: &[u8]) -> crate::value::Behaviors {
    let option = match target.spec.name {
        _ if prefix.iter().all(u8::is_ascii_graphic) => None,
        "php-memcached" | "laravel" => Some("OPT_BINARY_PROTOCOL"),
        "libmemcached" => Some("binary_protocol"),
        "pylibmc" => Some("binary"),
        _ => None,
    };
    Vec::from_iter(option.map(|option| super::setting(option, true)))
}

/// The first few of many servers, with the heaviest, since one weight can change a whole ring.
fn few_of(servers: &[Server]) -> Option<Vec<Server>> {
    let (first, rest) =
        (servers.len() > MANY_SERVERS).then(|| servers.split_at(FEW_SERVERS - 1))?;
    let heaviest = rest.iter().max_by_key(|server| server.weight())?;
    Some(first.iter().chain([heaviest]).cloned().collect())
}

/// The list without its last server, and with more at its end.
fn other_lists(servers: &[Server]) -> Vec<Vec<Server>> {
    let Some((last, others)) = servers.split_last() else {
        return Vec::new();
    };
    // These sort first, which shows a client that sorts its list beside one that doesn't.
    let new = |n: usize| {
        let host = format!("{}1.0.0.{n}", if last.is_socket() { "/" } else { "" });
        let server = Server::new(&host, last.port(), last.weight()).ok()?;
        match last.name() {
            Some(name) if name == last.host() => server.with_name(&host).ok(),
            Some(_) => server.with_name(&n.to_string()).ok(),
            None => Some(server),
        }
    };
    let most = if servers.len() > MANY_SERVERS {
        2
    } else {
        MOST_ADDED
    };
    let longer = |added| {
        servers
            .iter()
            .cloned()
            .chain((1..=added).filter_map(new))
            .collect()
    };
    let shorter = (!others.is_empty()).then(|| others.to_vec());
    shorter.into_iter().chain((1..=most).map(longer)).collect()
}

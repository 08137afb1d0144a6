//! PHP's memcache extension, which WordPress's object cache uses: a `Memcache` object, or the
//! session handler.

mod file;
mod key;
mod servers;
mod spec;

pub(super) use file::EXTENSION;
use key::{MOST_TRIES, PreparedKey, Redundancy, Tries, prepared};
use shardhash_placement::{CRC32, Failover, KeyHash, OtherHash, Placement, Table};
pub(super) use spec::SPEC;
use spec::{
    ATTEMPTS, COPIES, FAILOVER, FUNCTION, HANDLER, HOST_PREFIX, PORT, PREFIX, SESSION_COPIES,
    SESSION_HOST_PREFIX, SESSION_PREFIX, STRATEGY,
};

use super::advice::{Fix, Goal};
use super::options::{Options, choose, namespace, within};
use super::perl::{buckets, short_crc};
use super::php_ini::SAVE_HANDLER;
use super::pool::append_weighed;
use super::rings::{PointLabel, SlottedRing, check_points, hashed_ring, points_of};
use super::storage::Escaping;
use super::{AddMode, Advice, Client, Pool, Storage, Version};
use crate::client::{ServerList, UnpackedList};
use crate::server::DEFAULT_PORT;
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, ServerSpec, Value, secret, sort};

/// Each with whether it is the ring.
const STRATEGIES: &[(&str, bool)] = &[("consistent", true), ("standard", false)];

/// Each with whether it is FNV.
const FUNCTIONS: &[(&str, bool)] = &[("crc32", false), ("fnv", true)];

const PREFIXES_SINCE: Version = Version(4, 0, 0);

const POINTS_A_WEIGHT: u32 = 160;
const SLOTS: u32 = 1024;
const RING: SlottedRing = SlottedRing {
    slots: SLOTS,
    points_a_weight: POINTS_A_WEIGHT,
};

/// With fewer slots than these, chance often puts a server's share off by a third.
const FEW_SLOTS: f64 = 32.0;

static TOP_OF_SIGNED_FNV: OtherHash = OtherHash {
    name: "bits 16 to 30 of fnv1a_32",
    function: |key| Hash::Fnv1a32.digest(key, Char::Signed) >> 16 & 0x7fff,
    many: None,
};

static TOP_OF_UNSIGNED_FNV: OtherHash = OtherHash {
    name: TOP_OF_SIGNED_FNV.name,
    function: |key| Hash::Fnv1a32.digest(key, Char::Unsigned) >> 16 & 0x7fff,
    many: None,
};

#[derive(Clone, Debug)]
struct PhpMemcache {
    version: Version,
    char: Char,
    options: Options,
    is_consistent: bool,
    is_fnv: bool,
    for_sessions: bool,
    object: KeySettings,
    sessions: KeySettings,
    fails_over: bool,
    attempts: u32,
    default_port: u16,
    total_weight: f64,
}

/// The settings of which an object and the session handler each have their own.
#[derive(Clone, Debug)]
struct KeySettings {
    prefix: Vec<u8>,
    has_host_prefix: bool,
    copies: u32,
}

fn create(version: Version, char: Char) -> Box<dyn Client> {
    let keys = |copies| KeySettings {
        prefix: Vec::new(),
        has_host_prefix: false,
        copies,
    };
    Box::new(PhpMemcache {
        version,
        char,
        options: Options::default(),
        is_consistent: true,
        is_fnv: false,
        for_sessions: false,
        object: keys(1),
        sessions: keys(2),
        fails_over: true,
        attempts: 20,
        default_port: DEFAULT_PORT,
        total_weight: 0.0,
    })
}

impl PhpMemcache {
    fn keys(&self) -> &KeySettings {
        if self.for_sessions {
            &self.sessions
        } else {
            &self.object
        }
    }

    fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        match name {
            STRATEGY => self.is_consistent = choose("strategy", STRATEGIES, value)?,
            FUNCTION => self.is_fnv = choose("hash function", FUNCTIONS, value)?,
            SAVE_HANDLER => self.for_sessions = choose("save handler", &[(HANDLER, true)], value)?,
            COPIES => self.object.copies = within(value, 1..=MOST_TRIES)?,
            SESSION_COPIES => self.sessions.copies = within(value, 1..=MOST_TRIES)?,
            FAILOVER => self.fails_over = is_on(value)?,
            ATTEMPTS => self.attempts = within(value, 1..=MOST_TRIES)?,
            PORT => self.default_port = within(value, 1..=u16::MAX.into())? as u16,
            _ if self.version < PREFIXES_SINCE => {}
            PREFIX => self.object.prefix = prefix(value)?,
            SESSION_PREFIX => self.sessions.prefix = prefix(value)?,
            HOST_PREFIX => self.object.has_host_prefix = is_on(value)?,
            SESSION_HOST_PREFIX => self.sessions.has_host_prefix = is_on(value)?,
            _ => {}
        }
        Ok(())
    }

    fn check(&self, total_weight: f64) -> Result<()> {
        if self.keys().has_host_prefix {
            let name = if self.for_sessions {
                SESSION_HOST_PREFIX
            } else {
                HOST_PREFIX
            };
            return Err(Error::invalid(format!(
                "{name} puts the name of each request's site before its keys; turn it off here, \
                 and put that name before each key that you look up"
            )));
        }
        match self.is_consistent {
            true => check_points((total_weight * f64::from(POINTS_A_WEIGHT)) as u64),
            false => Ok(()),
        }
    }

    fn hash(&self) -> KeyHash {
        match (self.is_consistent, self.is_fnv, self.char) {
            (true, false, _) => KeyHash::Other(&CRC32),
            (true, true, char) => KeyHash::library(Hash::Fnv1a32, char),
            (false, false, _) => short_crc(),
            (false, true, Char::Signed) => KeyHash::Other(&TOP_OF_SIGNED_FNV),
            (false, true, _) => KeyHash::Other(&TOP_OF_UNSIGNED_FNV),
        }
    }

    fn table(&self, servers: &[Server]) -> Table {
        if !self.is_consistent {
            let list = buckets(servers);
            return Table::of_15_bits(|hash| list.index(hash.max(1)));
        }
        let point_label = |(owner, server): (u32, &Server)| PointLabel {
            owner,
            text: servers::label(server) + "-",
            count: server.weight() * POINTS_A_WEIGHT,
        };
        let ring = hashed_ring(
            &Vec::from_iter((0..).zip(servers).map(point_label)),
            &self.hash(),
        );
        let owner = |slot| ring.index(RING.place(slot));
        Table::Map((0..SLOTS).map(owner).collect())
    }
}

/// PHP reports a setting that is `Off` as empty.
fn is_on(value: &Value) -> Result<bool> {
    Ok(value.text() != Ok("") && value.truthy()?)
}

fn prefix(value: &Value) -> Result<Vec<u8>> {
    let text = match value {
        Value::None => String::new(),
        Value::Int(number) => number.to_string(),
        _ => namespace(value)?.to_owned(),
    };
    if text.contains('.') {
        return Err(Error::invalid(format!(
            "PHP refuses {value} for its dot, and goes on without a prefix; remove the dot or the \
             setting"
        )));
    }
    Ok(prepared(text.as_bytes()).collect())
}

impl Client for PhpMemcache {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        servers::entries(spec)
            .map(|entry| servers::parse(entry, self.default_port))
            .collect()
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        let mut is_save_path = false;
        for spec in list {
            if let ServerSpec::Text(text) = spec
                && servers::entries(text).any(servers::is_of_save_path)
            {
                is_save_path = true;
                // Refused here, a URI is not taken for a mistake.
                let read = secret::without_logins(text).and_then(|text| self.parse_servers(&text));
                read.map_err(|error| error.within(format!("server {spec}")))?;
            }
        }
        let handler = || vec![(SAVE_HANDLER.to_owned(), HANDLER.into())];
        Ok((is_save_path && !self.for_sessions)
            .then(|| UnpackedList::new(handler(), list.to_vec())))
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        servers::parse_fields(fields, self.default_port)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        match (server.weight(), server.host()) {
            (0, _) => Err(Error::invalid("PHP refuses the weight 0; give at least 1")),
            (_, "") => Err(Error::invalid(
                "the host is empty; write host:port or [IPv6]:port",
            )),
            _ => Ok(server),
        }
    }

    fn adds_while_running(&self) -> bool {
        true
    }

    fn add_servers(&mut self, new: &[Server], _: AddMode, servers: &mut ServerList) -> Result<()> {
        self.total_weight = append_weighed(servers, self.total_weight, new, |sum| self.check(sum))?;
        Ok(())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], _: &mut [Server]) -> Result<()> {
        let known = spec::options();
        let in_full = |(name, value): &(String, Value)| {
            let full = format!("memcache.{name}");
            let is_short = known.iter().any(|o| o.name.eq_ignore_ascii_case(&full));
            (if is_short { full } else { name.clone() }, value.clone())
        };
        let given: Behaviors = given.iter().map(in_full).collect();
        let mut options = std::mem::take(&mut self.options);
        options.set(SPEC.name, &known, &given, |name, value| {
            self.set(name, value)
        })?;
        self.options = options;
        self.check(self.total_weight)
    }

    fn behaviors(&self) -> Behaviors {
        let copies = if self.for_sessions {
            SESSION_COPIES
        } else {
            COPIES
        };
        self.options.read_back(&[
            (STRATEGY, STRATEGIES[0].0.into()),
            (FUNCTION, FUNCTIONS[0].0.into()),
            (FAILOVER, true.into()),
            (copies, self.keys().copies.into()),
        ])
    }

    fn advice(&self, servers: &[Server]) -> Vec<Advice> {
        let lightest = servers
            .iter()
            .map(Server::exact_weight)
            .fold(f64::MAX, f64::min);
        if !self.is_consistent || lightest / self.total_weight * f64::from(SLOTS) >= FEW_SLOTS {
            return Vec::new();
        }
        let (table, mut held) = (self.table(servers), vec![0; servers.len()]);
        (0..SLOTS).for_each(|slot| held[table.index(slot) as usize] += 1);
        sort::by(&mut held, u32::cmp);
        let mut message = format!(
            "Keys are dealt out in only 1,024 slots, and these servers get from {} to {} each",
            held[0],
            held[held.len() - 1]
        );
        if held[0] == 0 {
            message += &format!(
                ", so {} of them get no key",
                held.partition_point(|&n| n == 0)
            );
        }
        let fix = vec![(STRATEGY.to_owned(), "standard".to_owned())];
        let advice = Advice::new("few_slots", message, "Use fewer and larger servers");
        vec![advice.fixed_by(
            vec![fix],
            "Use fewer and larger servers, or set {}, under which any change to the list moves most keys",
        )]
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let fix = |name: &str, value: &str| Some(vec![vec![(name.to_owned(), value.to_owned())]]);
        match goal {
            Goal::SoundHash => fix(FUNCTION, FUNCTIONS[0].0),
            Goal::Ring | Goal::Ejection => None,
        }
    }

    fn storage(&self) -> Storage {
        Storage {
            prefix: self.keys().prefix.clone(),
            prefix_is_hashed: true,
            escaping: Some(Escaping {
                escape: |key| prepared(key).collect(),
                unescape: |stored| stored.into(),
            }),
            ..Storage::default()
        }
    }

    fn ring_points(&self, server: &Server, count: u32) -> Option<Vec<u32>> {
        let point = |text: &[u8]| [self.hash().digest(text)];
        let points = || points_of(servers::label(server) + "-", count, point);
        self.is_consistent.then(points)
    }

    fn compile(&self, pool: Pool) -> Placement {
        let (is_session, copies) = (self.for_sessions, self.keys().copies);
        let tries = Tries {
            is_session,
            attempts: self.attempts,
            fails_over: self.fails_over,
            copies,
        };
        let table = self.table(pool.servers);
        let failover = || {
            let length = if self.is_consistent { SLOTS } else { 1 << 15 };
            let same = Table::Map((0..length).map(|hash| table.index(hash)).collect());
            Failover::new(self.hash(), same, pool.down, tries)
        };
        let redundancy = (copies > 1).then(|| Redundancy(tries, failover()));
        let placement = match pool.any_down() && (is_session || self.fails_over) {
            true => Placement::failing_over(failover()),
            false => Placement::new(self.hash(), table),
        };
        let prefix = self.keys().prefix.clone();
        placement
            .viewing(PreparedKey { prefix, is_session })
            .with_copies(redundancy)
    }
}

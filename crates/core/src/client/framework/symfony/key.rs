//! The id that a cache pool makes of the application's key: namespace, version and key, encoded.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use shardhash_placement::error::quoted_bytes;
use shardhash_placement::{KeyView, Scratch};

use crate::client::digest::Digest;
use crate::client::{Advice, Version, in_behavior};
use crate::value::Behaviors;
use crate::{Error, Result, Value, limits};

pub(super) const NAMESPACE: &str = "namespace";
pub(super) const VERSION: &str = "namespace_version";
pub(super) const VERSIONING: &str = "versioning";

const LONGEST_KEY: usize = 250;
/// Of a 128-bit digest in base 64.
const DIGEST_CHARS: usize = 24;
const VERSION_CHARS: usize = 5;

const RESERVED: [char; 7] = ['{', '}', '(', ')', '/', '\\', '@'];

const SUB_NAMESPACES_SINCE: Version = Version(7, 3, 0);

/// What `rawurlencode` escapes.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

#[derive(Clone, Debug, PartialEq)]
pub(super) struct CachePool {
    /// With a colon after it and after each sub-namespace, unless it is empty; so is the version.
    namespace: String,
    version: String,
    lacks_version: bool,
    /// The longest id that is not shortened, before it is encoded.
    longest: usize,
    url_encodes: bool,
    shortens_by_md5: bool,
}

pub(super) fn unknown_pool() -> Advice {
    Advice::new(
        "unknown_pool",
        "Keys are placed as they are given, but a Symfony cache pool puts its namespace and a \
         version before each, and neither follows from the settings",
        "Set namespace and namespace_version as the stored keys show them, or turn \
         versioning off if the keys are already whole",
    )
    .fixed_by(
        vec![vec![(VERSIONING.to_owned(), "false".to_owned())]],
        "Set namespace and namespace_version as the stored keys show them. Only if the keys are \
         already whole, set {}",
    )
}

impl CachePool {
    /// `None` if `given` says nothing of a pool. The client's prefix takes room from the id.
    pub(super) fn of(given: &Behaviors, release: Version, prefix: usize) -> Result<Option<Self>> {
        let get = |name: &str| {
            let found = given
                .iter()
                .find(|(given, _)| given.eq_ignore_ascii_case(name));
            found
                .map(|(_, value)| value)
                .filter(|value| **value != Value::None)
        };
        if [NAMESPACE, VERSION, VERSIONING].map(get) == [None; 3] {
            return Ok(None);
        }
        let longest = LONGEST_KEY - prefix;
        let namespace = get(NAMESPACE)
            .map(|value| namespace(value, longest, release))
            .transpose();
        let namespace = namespace
            .map_err(in_behavior(NAMESPACE))?
            .unwrap_or_default();
        let versioning = get(VERSIONING).map_or(Ok(true), Value::flag);
        let mut pool = Self {
            namespace,
            version: String::new(),
            lacks_version: false,
            longest,
            url_encodes: release < Version(4, 4, 14)
                || (Version(5, 0, 0)..Version(5, 1, 6)).contains(&release),
            shortens_by_md5: release < Version(6, 3, 0),
        };
        if versioning.map_err(in_behavior(VERSIONING))? {
            match get(VERSION) {
                Some(given) => pool.version = version(given).map_err(in_behavior(VERSION))?,
                None => pool.lacks_version = true,
            }
        }
        Ok(Some(pool))
    }

    /// It waits for the servers, since C gives the namespace and the version in two calls.
    pub(super) fn require_version(&self) -> Result<()> {
        if !self.lacks_version {
            return Ok(());
        }
        let key = self.encoded(&format!(":{}", self.root()));
        Err(Error::invalid(format!(
            "can't tell where this pool's keys go: Symfony puts a version in each, which it takes \
             from the clock and keeps in the cache under {}; give its five characters as {VERSION}, \
             or leave {NAMESPACE} out and give keys as the servers show them",
            quoted_bytes(&key)
        )))
    }

    pub(super) fn prefix(&self) -> Vec<u8> {
        [self.encoded(&self.namespace), self.encoded(&self.version)].concat()
    }

    /// The namespace without its sub-namespaces, which share its version.
    fn root(&self) -> &str {
        self.namespace.split_inclusive(':').next().unwrap_or("")
    }

    pub(super) fn has_sub_namespace(&self) -> bool {
        self.root() != self.namespace
    }

    /// Clearing the pool changes the version, and leaves the older keys where they are.
    pub(super) fn variable_bytes(&self) -> usize {
        match self.shortens_whole_id() {
            true => self.prefix().len(),
            false => self.encoded(&self.version).len(),
        }
    }

    /// Sub-namespaces can leave no room for a key's digest, which is shorter by the version.
    fn shortens_whole_id(&self) -> bool {
        self.namespace.len() + DIGEST_CHARS - 1 > self.longest
    }

    /// A pool remembers the keys that needed no shortening, and a sub-pool inherits that memory.
    pub(super) fn may_inherit(&self, key: &[u8]) -> bool {
        self.shortens(key) && self.root().len() + self.version.len() + key.len() <= self.longest
    }

    pub(super) fn shortens(&self, key: &[u8]) -> bool {
        self.namespace.len() + self.version.len() + key.len() > self.longest
    }

    fn digest(&self, text: &[u8]) -> [u8; DIGEST_CHARS] {
        let mut digest = [0; DIGEST_CHARS];
        let written = match self.shortens_by_md5 {
            true => STANDARD.encode_slice(Digest::Md5.of(text), &mut digest),
            false => {
                let hash = xxhash_rust::xxh3::xxh3_128(text);
                STANDARD.encode_slice(hash.to_be_bytes(), &mut digest)
            }
        };
        written.expect("128 bits take 24 characters");
        digest
    }

    fn encoded(&self, text: &str) -> Vec<u8> {
        let mut to = Scratch::new();
        self.encode(text.as_bytes(), &mut to);
        to.into_vec()
    }

    fn encode(&self, text: &[u8], to: &mut Scratch) {
        if self.url_encodes {
            return to.extend(percent_encode(text, ESCAPED).flat_map(str::bytes));
        }
        to.extend(text.iter().map(|&byte| match byte {
            b' ' => b'@',
            b'\n' => b'(',
            b'\r' => b')',
            b'\t' => b'\\',
            0x0b => b'{',
            0x0c => b'}',
            0 => b'/',
            _ => byte,
        }));
    }
}

impl KeyView for CachePool {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let start = to.len();
        self.encode(self.namespace.as_bytes(), to);
        self.encode(self.version.as_bytes(), to);
        if !self.shortens(key) {
            self.encode(key, to);
            return true;
        }
        let digest = self.digest(key);
        let short = &digest[..DIGEST_CHARS - self.version.len() - 2];
        if self.shortens_whole_id() {
            let id = [
                self.namespace.as_bytes(),
                self.version.as_bytes(),
                short,
                b":",
            ];
            let id: Scratch = id.into_iter().flatten().copied().collect();
            to.truncate(start);
            to.extend_from_slice(&self.digest(&id));
        } else {
            self.encode(short, to);
            self.encode(b":", to);
        }
        true
    }
}

/// Digits may have been read as a number.
fn text(value: &Value) -> Result<String> {
    value.digits().or_else(|_| value.text().map(str::to_owned))
}

fn namespace(value: &Value, longest_id: usize, release: Version) -> Result<String> {
    let name = text(value)?;
    let root = name.split(':').next().unwrap_or("");
    limits::check("bytes", root.len(), longest_id - DIGEST_CHARS)?;
    if name.contains(':') && release < SUB_NAMESPACES_SINCE {
        return Err(Error::invalid(format!(
            "Symfony refuses {value} before 7.3, which brought sub-namespaces; name a later \
             release, or give the namespace without a colon"
        )));
    }
    if name.contains(':') && name.split(':').any(str::is_empty) {
        return Err(Error::invalid(format!(
            "{value} has an empty part; put a colon only between a namespace and a sub-namespace, \
             as in app:tenant1"
        )));
    }
    if name.contains(RESERVED) {
        return Err(Error::invalid(format!(
            "Symfony refuses {value}; give the namespace without any of {}",
            String::from_iter(RESERVED)
        )));
    }
    Ok(if name.is_empty() { name } else { name + ":" })
}

fn version(value: &Value) -> Result<String> {
    let text = text(value)?;
    let bare = text.strip_suffix(':').unwrap_or(&text);
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || b"+/_".contains(&byte);
    if bare.len() != VERSION_CHARS || !bare.bytes().all(is_base64) {
        return Err(Error::invalid(format!(
            "got {value}; give the five characters that follow the namespace in a stored key"
        )));
    }
    Ok(format!("{bare}:"))
}

//! How the keys on a server differ from those that the client was given.

use shardhash_placement::error::quoted_bytes;
use shardhash_placement::{NO_SERVER, Placement, Scratch};

use super::digest::Digest;
use crate::{Error, dump_escapes};

/// What a client and its framework do to a key before they store it.
#[derive(Clone, Debug, Default)]
pub struct Storage {
    /// What the client puts before every key that it sends.
    pub prefix: Vec<u8>,
    /// The placement adds the prefix by itself, and hashes it.
    pub prefix_is_hashed: bool,
    /// A long key is placed by its text but stored as its MD5, from which no place follows.
    /// This says so to a user whose keys were skipped.
    pub long_keys_as_md5: Option<&'static str>,
    /// A long key is shortened, and stored as it is then hashed.
    pub(crate) shortens: bool,
    /// Every key is stored as this digest, in hexadecimal, and is placed by that.
    pub(crate) digest: Option<Digest>,
    pub(crate) escaping: Option<Escaping>,
    pub(crate) framework: FrameworkPrefix,
}

/// How a client respells a key that the protocol can't carry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Escaping {
    /// Takes the key with its prefix.
    pub(super) escape: fn(&[u8]) -> Vec<u8>,
    /// Gives a key that has the same place as the one that was escaped.
    pub(super) unescape: fn(&[u8]) -> Scratch,
}

/// What a framework has put before a key by the time that its client gets it.
#[derive(Clone, Debug, Default)]
pub(crate) struct FrameworkPrefix {
    pub(super) prefix: Vec<u8>,
    /// So many bytes at its end can differ from call to call, as Django's version does.
    pub(super) variable_bytes: usize,
    /// Those bytes are always a whole number and a colon.
    pub(super) is_numbered: bool,
    /// The application's own function makes the keys, so only stored ones can be placed. This says
    /// so to a user who gives others.
    pub(crate) key_function: Option<Box<str>>,
}

/// Where a key belongs, as far as its stored form tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoredPlace {
    /// On the server with this index.
    At(usize),
    /// The client would find no server for it.
    NoServer,
    /// It lacks the prefix, or is no digest, so it is not this configuration's.
    Foreign,
    /// It was placed by a longer text than the one stored.
    Shortened,
}

impl Storage {
    /// Places keys as a server shows them. `placement` is that of the client that gave `self`.
    pub fn place(&self, placement: &Placement, stored: &[&[u8]]) -> Vec<StoredPlace> {
        let mut given = Vec::with_capacity(stored.len());
        let sort = |&key| match self.given(key) {
            Ok(key) => {
                given.push(key);
                StoredPlace::NoServer
            }
            Err(place) => place,
        };
        let mut places: Vec<StoredPlace> = stored.iter().map(sort).collect();
        let unescaped: Vec<_> = match self.escaping {
            Some(_) => given.iter().map(|key| self.unescaped(key)).collect(),
            None => Vec::new(),
        };
        for (key, unescaped) in given.iter_mut().zip(&unescaped) {
            *key = unescaped;
        }
        let open = places.iter_mut().filter(|p| **p == StoredPlace::NoServer);
        for (place, index) in open.zip(placement.indexes_of_rewritten(&given)) {
            if index != NO_SERVER {
                *place = StoredPlace::At(index as usize);
            }
        }
        places
    }

    /// [`place`](Self::place) for one key. It allocates nothing.
    pub(crate) fn place_one(&self, placement: &Placement, stored: &[u8]) -> StoredPlace {
        let index = match self.given(stored) {
            Ok(given) if self.escaping.is_none() => placement.index_of_rewritten(given),
            Ok(given) => placement.index_of_rewritten(&self.unescaped(given)),
            Err(place) => return place,
        };
        match index {
            NO_SERVER => StoredPlace::NoServer,
            index => StoredPlace::At(index as usize),
        }
    }

    #[inline]
    pub(crate) fn check_takes_keys(&self) -> crate::Result<()> {
        match &self.framework.key_function {
            None => Ok(()),
            Some(why) => Err(only_stored_keys(why)),
        }
    }

    pub(crate) fn unescaped(&self, given: &[u8]) -> Scratch {
        self.escaping
            .map_or_else(|| given.into(), |escaping| (escaping.unescape)(given))
    }

    /// The key that the client was given, by the application or by a framework.
    pub fn given<'k>(&self, stored: &'k [u8]) -> Result<&'k [u8], StoredPlace> {
        if self.long_keys_as_md5.is_some() && Digest::Md5.could_be(stored) {
            return Err(StoredPlace::Shortened);
        }
        let given = stored.strip_prefix(self.prefix.as_slice());
        let own = given.filter(|key| key.starts_with(self.framework.fixed()));
        let own = own.filter(|key| self.digest.is_none_or(|digest| digest.could_be(key)));
        own.ok_or(StoredPlace::Foreign)
    }

    /// As [`place`](Self::place), for servers that others may share: a key is also foreign if it
    /// has the prefix but no version that this client would write.
    pub fn place_own(&self, placement: &Placement, stored: &[&[u8]]) -> Vec<StoredPlace> {
        let mut places = self.place(placement, stored);
        if self.framework.is_numbered {
            for (place, key) in places.iter_mut().zip(stored) {
                if *place != StoredPlace::Shortened && self.lacks_version(key) {
                    *place = StoredPlace::Foreign;
                }
            }
        }
        places
    }

    /// Whether a key has something else where this client puts a version number.
    #[inline]
    pub fn lacks_version(&self, stored: &[u8]) -> bool {
        let start = self.prefix.len() + self.framework.fixed().len();
        let rest = stored.get(start..).unwrap_or_default();
        let rest = rest.strip_prefix(b"-").unwrap_or(rest);
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.framework.is_numbered && (digits == 0 || rest.get(digits) != Some(&b':'))
    }

    /// Whether a key that has a place may be deleted as this client's. Free text in place of its
    /// version or bin could as well be the rest of another client's longer prefix.
    pub fn is_surely_own(&self, stored: &[u8]) -> bool {
        let given = stored.get(self.prefix.len()..).unwrap_or_default();
        match self.framework.is_numbered {
            true => !self.lacks_version(stored),
            false => given.starts_with(&self.framework.prefix),
        }
    }

    /// What a server shows for a `key` of the application's.
    pub fn stored(&self, placement: &Placement, key: &[u8]) -> Vec<u8> {
        let [rewritten, hashed] = placement.rewritten_and_hashed(key);
        match ([&self.prefix[..], &rewritten].concat(), self.escaping) {
            (whole, Some(escaping)) => (escaping.escape)(&whole),
            (_, None) if self.shortens => hashed,
            (whole, None) => whole,
        }
    }

    /// All that a server shows before a key of the application's.
    pub fn whole_prefix(&self) -> Vec<u8> {
        [&self.prefix[..], &self.framework.prefix].concat()
    }

    /// The error for a `stored` key that [`given`](Self::given) has refused with `place`.
    pub fn why_no_place(&self, stored: &[u8], place: StoredPlace) -> Error {
        let key = quoted_bytes(stored);
        let is_escaped = || dump_escapes::unescaped(stored).is_some_and(|k| self.given(&k).is_ok());
        Error::invalid(match place {
            StoredPlace::Shortened => format!(
                "{key} may be the digest of a long key, which is placed by its whole text; look up \
                 the application's key instead"
            ),
            _ if self.digest.is_some() => format!(
                "{key} is not {}, as every key that this configuration stores is; look it up as \
                 the application's key",
                self.required_digest().unwrap_or_default()
            ),
            _ if is_escaped() => format!("{key} has the %XX escapes of a dump or a log; undo them"),
            _ => format!(
                "{key} doesn't start with {}, as every key that this configuration stores does; \
                 give the settings that stored it, or look it up as the application's key",
                self.required_prefix().unwrap_or_default()
            ),
        })
    }

    /// If every key is stored as its digest: what that looks like, as `32 hexadecimal digits of MD5`.
    pub fn required_digest(&self) -> Option<String> {
        let (digits, name) = (self.digest?.hex_digits(), self.digest?.name());
        Some(format!("{digits} hexadecimal digits of {name}"))
    }

    /// Says so if one of an application's `keys` looks as if it had been stored already.
    pub(crate) fn digest_warning(&self, keys: &[&[u8]]) -> Option<String> {
        let digest = self.digest?;
        let key = keys.iter().find(|key| digest.could_be(key))?;
        Some(format!(
            "{} looks like the {} that this client stores for a key, and is hashed again; if it \
             came from a server, look it up as a stored key (--stored)",
            quoted_bytes(key),
            digest.name()
        ))
    }

    /// What a [foreign](StoredPlace::Foreign) key doesn't start with, quoted; `None` if none is.
    pub fn required_prefix(&self) -> Option<String> {
        let prefix = [&self.prefix, self.framework.fixed()].concat();
        (!prefix.is_empty()).then(|| quoted_bytes(&prefix))
    }

    /// As [`required_prefix`](Self::required_prefix), for [`place_own`](Self::place_own).
    pub fn required_start(&self) -> Option<String> {
        if !self.framework.is_numbered {
            return self.required_prefix();
        }
        let start = [&self.prefix, self.framework.fixed(), b"<number>:"].concat();
        Some(quoted_bytes(&start))
    }
}

impl FrameworkPrefix {
    fn fixed(&self) -> &[u8] {
        &self.prefix[..self.prefix.len() - self.variable_bytes]
    }
}

#[cold]
fn only_stored_keys(why: &str) -> Error {
    Error::invalid(format!(
        "{why}; give keys as the servers show them (--stored, locate_stored or \
         shardhash_generate_hash_stored), or call Cluster.from_client(cache) in Python"
    ))
}

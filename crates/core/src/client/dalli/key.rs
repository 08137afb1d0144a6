//! The key as Dalli stores it: behind its namespace, and shortened if it is too long.

use shardhash_placement::{KeyView, Scratch};

use super::ruby;
use crate::client::Version;
use crate::client::digest::Digest;
use crate::client::options::choose;
use crate::{Result, Value};

pub(in crate::client) const DIGEST_CLASSES: &[(&str, Digest)] = &[
    ("Digest::MD5", Digest::Md5),
    ("Digest::SHA1", Digest::Sha1),
    ("Digest::SHA2", Digest::Sha256),
    ("Digest::SHA256", Digest::Sha256),
    ("Digest::SHA384", Digest::Sha384),
    ("Digest::SHA512", Digest::Sha512),
];

pub(in crate::client) const LONGEST_KEY: usize = 250;

/// The most bytes whose base64 is no longer than that.
const LONGEST_ENCODED: usize = LONGEST_KEY / 4 * 3;

/// Stands before the digest in a shortened key, whichever digest that is.
const DIGEST_MARK: &[u8] = b":md5:";

/// The digest of a class such as `Digest::MD5` or `OpenSSL::Digest::SHA256`.
pub(in crate::client) fn digest_class(value: &Value) -> Result<Digest> {
    let class = value.text()?.trim_start_matches("::");
    let class = class.trim_start_matches("OpenSSL::").into();
    choose("digest class", DIGEST_CLASSES, &class)
}

/// The options that shape a key, as given: a release ignores those that came after it.
#[derive(Clone, Debug)]
pub(super) struct KeyOptions {
    namespace: Option<String>,
    namespace_is_number: bool,
    separator: String,
    pub(super) digest: Digest,
}

impl KeyOptions {
    pub(super) fn new() -> Self {
        Self {
            namespace: None,
            namespace_is_number: false,
            separator: ":".to_owned(),
            digest: Digest::Md5,
        }
    }

    pub(super) fn set_namespace(&mut self, value: &Value) -> Result<()> {
        self.namespace = ruby::string(value)?;
        self.namespace_is_number = matches!(value, Value::Int(_));
        Ok(())
    }

    pub(super) fn set_separator(&mut self, value: &Value) -> Result<()> {
        let is_allowed = |c: char| !c.is_ascii() || c.is_ascii_punctuation();
        let is_valid = |text: &String| text.chars().count() == 1 && text.starts_with(is_allowed);
        let wanted = "one character that is no letter, digit or space, such as : or /";
        let separator = ruby::string(value)?.filter(is_valid);
        self.separator = separator.ok_or_else(|| value.wrong_type(wanted))?;
        Ok(())
    }

    pub(super) fn in_release(&self, version: Version) -> StoredKey {
        let prefix = self.namespace.as_ref().map_or_else(String::new, |name| {
            let is_chosen = version >= super::SEPARATOR_SINCE;
            format!("{name}{}", if is_chosen { &self.separator } else { ":" })
        });
        let digest = if version >= Version(2, 7, 11) {
            self.digest
        } else {
            Digest::Md5
        };
        let kept = if version >= super::KEY_MANAGER_SINCE {
            let length = LONGEST_KEY - usize::from(prefix.is_empty());
            Some(length - DIGEST_MARK.len() - 2 * digest.of(b"").len())
        } else if version >= Version(2, 1, 0) {
            let namespace_size = match &self.namespace {
                // These ask the number itself for its size, which is that of a machine word.
                _ if self.namespace_is_number && version < Version(2, 7, 1) => 8,
                Some(name) => name.chars().count(),
                None => 0,
            };
            Some(212_usize.saturating_sub(namespace_size))
        } else {
            None
        };
        StoredKey {
            prefix,
            digest,
            kept,
            measures_as_sent: super::measures_as_sent(version),
        }
    }
}

/// A key that is not UTF-8 stands for a binary Ruby string, in which each byte is a character.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct StoredKey {
    pub(super) prefix: String,
    digest: Digest,
    /// How many characters a shortened key keeps, if the release shortens any.
    kept: Option<usize>,
    /// The limit is on the bytes that are sent, and not on the characters.
    measures_as_sent: bool,
}

impl StoredKey {
    pub(super) fn counting_characters(&self) -> Self {
        Self {
            measures_as_sent: false,
            ..self.clone()
        }
    }

    pub(super) fn differs_on(&self, other: &Self, key: &[u8]) -> bool {
        let written = |view: &Self| {
            let mut text = Scratch::new();
            view.write(key, &mut text);
            text
        };
        self.prefix.len() + key.len() > LONGEST_ENCODED && written(self) != written(other)
    }
}

impl KeyView for StoredKey {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let start = to.len();
        to.extend_from_slice(self.prefix.as_bytes());
        to.extend_from_slice(key);
        let whole = &to[start..];
        let Some(kept) = self.kept.filter(|_| whole.len() > LONGEST_ENCODED) else {
            return true;
        };
        // One such byte makes the whole key go as base64.
        let first_odd = self
            .measures_as_sent
            .then(|| whole.iter().position(|byte| !byte.is_ascii_graphic()))
            .flatten();
        if first_odd.is_none() && whole.len() <= LONGEST_KEY {
            return true;
        }
        let text = std::str::from_utf8(whole).ok();
        let offset_of = |character: usize| match text {
            Some(text) => text.char_indices().nth(character).map(|found| found.0),
            None => (character < whole.len()).then_some(character),
        };
        if first_odd.is_none() && offset_of(LONGEST_KEY).is_none() {
            return true;
        }
        let digits = self.digest.in_hex(whole);
        let mut kept = offset_of(kept).unwrap_or(whole.len());
        if let Some(first_odd) = first_odd {
            // Characters are dropped until the rest fits in base64, or no longer needs it.
            let mut fitting = LONGEST_ENCODED - DIGEST_MARK.len() - 2 * self.digest.of(b"").len();
            while text.is_some_and(|text| !text.is_char_boundary(fitting)) {
                fitting -= 1;
            }
            kept = kept.min(fitting.max(first_odd));
        }
        to.truncate(start + kept);
        to.extend_from_slice(DIGEST_MARK);
        to.extend(digits);
        true
    }
}

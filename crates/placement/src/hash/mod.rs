//! libhashkit's eleven hashes, for one key or many.

// Only the portable back end exists for other CPUs, which leaves the vector code unused.
#![cfg_attr(
    not(any(target_arch = "x86_64", target_arch = "aarch64")),
    allow(unused)
)]

mod algorithm;
mod batch;
mod by_chars;
mod bytes;
mod char;
pub(crate) mod crc;
mod fnv;
pub mod furc;
mod hsieh;
mod jenkins;
mod jump;
mod md5;
mod murmur;
mod murmur3;
mod murmur64;
mod numbered;
mod one_at_a_time;
mod remainder;
mod scores;
mod spooky;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod word;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

use std::fmt;
use std::str::FromStr;

use self::algorithm::Algorithm;
pub(crate) use self::batch::{Backend, in_chunks, in_turn};
pub use self::batch::{KeyBuffer, Measured, prefetch};
pub use self::char::Char;
use self::fnv::Fnv;
pub(crate) use self::jump::{jump, jump_many, jump_on};
use self::md5::Md5;
pub use self::murmur64::murmur64;
pub use self::numbered::default_of_numbered;
pub(crate) use self::remainder::remainders;
pub(crate) use self::scores::scores_pass;
pub use self::scores::{Scorer, Scoring};
pub use self::spooky::spooky32;
use crate::Error;
use crate::self_test::Part;

/// One of libhashkit's hash functions.
///
/// It prints as libmemcached's lower-case name, and parses from that name in any case.
///
/// ```
/// # use shardhash_placement as shardhash;
/// use shardhash::{Char, Hash};
///
/// let hash: Hash = "CRC".parse()?;
/// assert_eq!(hash.to_string(), "crc");
/// assert_eq!(hash.digest(b"foo", Char::NATIVE), 3187);
/// # Ok::<(), shardhash::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hash {
    /// Jenkins's one-at-a-time hash.
    Default,
    /// The first four bytes of MD5, little-endian.
    Md5,
    /// Bits 16 to 30 of CRC-32, so always below 32,768.
    Crc,
    /// The low half of 64-bit FNV-1.
    Fnv1_64,
    /// The low half of 64-bit FNV-1a.
    Fnv1a64,
    /// 32-bit FNV-1.
    Fnv1_32,
    /// 32-bit FNV-1a.
    Fnv1a32,
    /// Hsieh's SuperFastHash, started from 0.
    Hsieh,
    /// MurmurHash2, seeded from the key's length.
    Murmur,
    /// Jenkins's lookup3, with initial value 13.
    Jenkins,
    /// 32-bit MurmurHash3, seeded from the key's length.
    Murmur3,
}

/// `$of` for each algorithm, in the order of [`Hash::ALL`].
macro_rules! every_hash {
    ($of:ident, $crc:expr, $signed:literal) => {
        [
            $of::<one_at_a_time::OneAtATime<$signed>>(),
            $of::<Md5>(),
            $crc,
            $of::<Fnv<64, false, $signed>>(),
            $of::<Fnv<64, true, $signed>>(),
            $of::<Fnv<32, false, $signed>>(),
            $of::<Fnv<32, true, $signed>>(),
            $of::<hsieh::Hsieh<$signed>>(),
            $of::<murmur::Murmur>(),
            $of::<jenkins::Jenkins>(),
            $of::<murmur3::Murmur3>(),
        ]
    };
}

impl Hash {
    /// Every hash, in libmemcached's numbering.
    pub const ALL: &'static [Self] = &[
        Self::Default,
        Self::Md5,
        Self::Crc,
        Self::Fnv1_64,
        Self::Fnv1a64,
        Self::Fnv1_32,
        Self::Fnv1a32,
        Self::Hsieh,
        Self::Murmur,
        Self::Jenkins,
        Self::Murmur3,
    ];

    /// The name that libmemcached and pylibmc use, in lower case.
    ///
    /// ```
    /// # use shardhash_placement as shardhash;
    /// assert_eq!(shardhash::Hash::Fnv1a64.name(), "fnv1a_64");
    /// ```
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Md5 => "md5",
            Self::Crc => "crc",
            Self::Fnv1_64 => "fnv1_64",
            Self::Fnv1a64 => "fnv1a_64",
            Self::Fnv1_32 => "fnv1_32",
            Self::Fnv1a32 => "fnv1a_32",
            Self::Hsieh => "hsieh",
            Self::Murmur => "murmur",
            Self::Jenkins => "jenkins",
            Self::Murmur3 => "murmur3",
        }
    }

    /// The value in `memcached_hash_t` and `hashkit_hash_algorithm_t`.
    ///
    /// ```
    /// # use shardhash_placement as shardhash;
    /// assert_eq!(shardhash::Hash::Murmur3.number(), 10);
    /// ```
    pub fn number(self) -> u32 {
        self as u32
    }

    /// The hash with this [`number`](Self::number), if there is one.
    ///
    /// ```
    /// # use shardhash_placement as shardhash;
    /// use shardhash::Hash;
    ///
    /// assert_eq!(Hash::from_number(1), Some(Hash::Md5));
    /// assert_eq!(Hash::from_number(11), None);
    /// ```
    pub fn from_number(number: u32) -> Option<Self> {
        Self::ALL.get(number as usize).copied()
    }

    /// Hashes one key, as libhashkit does on a platform with this kind of `char`.
    ///
    /// ```
    /// # use shardhash_placement as shardhash;
    /// use shardhash::{Char, Hash};
    ///
    /// assert_eq!(Hash::Md5.digest("café:1".as_bytes(), Char::NATIVE), 1368137133);
    /// ```
    #[inline]
    pub fn digest(self, key: &[u8], char: Char) -> u32 {
        self.function(char)(key)
    }

    /// Writes the [`digest`](Self::digest) of each key to `digests`, without allocating.
    ///
    /// It hashes one key in each lane of the widest vectors that the CPU has. The environment
    /// variable `SHARDHASH_BACKEND`, read once, forces `portable`, `avx2`, `avx512` or `neon`;
    /// it is ignored if the CPU lacks that one.
    ///
    /// # Panics
    ///
    /// If `keys` and `digests` differ in length.
    ///
    /// ```
    /// # use shardhash_placement as shardhash;
    /// use shardhash::{Char, Hash};
    ///
    /// let mut digests = [0; 2];
    /// Hash::Crc.digest_many(&[b"foo", "café:1".as_bytes()], Char::NATIVE, &mut digests);
    /// assert_eq!(digests, [3187, 13518]);
    /// ```
    #[inline]
    pub fn digest_many(self, keys: &[&[u8]], char: Char, digests: &mut [u32]) {
        assert_eq!(keys.len(), digests.len(), "each key needs one digest");
        let functions = self.functions(char);
        if keys.len() < functions.fewest_for_many {
            return in_turn(functions.one, keys.iter().copied(), digests);
        }
        in_chunks(keys, digests, |keys, digests| {
            self.digest_measured(keys, char, digests);
        });
    }

    /// [`digest_many`](Self::digest_many) for keys that are measured already.
    #[inline]
    #[doc(hidden)]
    pub fn digest_measured(self, keys: Measured, char: Char, digests: &mut [u32]) {
        let backend = Backend::proven_for(Part::Hash(self, char));
        self.digest_on(backend, keys, char, digests);
    }

    #[inline]
    pub(crate) fn digest_on(self, backend: Backend, keys: Measured, char: Char, to: &mut [u32]) {
        (self.functions(char).many)(backend, keys, &mut to[..keys.count()]);
    }

    /// A loop is quicker than a batch of fewer keys than this.
    #[inline]
    #[doc(hidden)]
    pub fn fewest_for_batch(self) -> usize {
        self.functions(Char::NATIVE).fewest_for_many
    }

    /// Whether its value for bytes above 127 depends on [`Char`].
    pub(crate) fn reads_plain_char(self) -> bool {
        !matches!(
            self,
            Self::Md5 | Self::Crc | Self::Murmur | Self::Jenkins | Self::Murmur3
        )
    }

    /// [`digest`](Self::digest) with both choices already made.
    #[inline]
    #[doc(hidden)]
    pub fn function(self, char: Char) -> fn(&[u8]) -> u32 {
        // A constant, so that a caller who names the hash gets it inlined, in any crate.
        const TABLE: [[One; Hash::ALL.len()]; 2] = [
            every_hash!(one, crc::short, true),
            every_hash!(one, crc::short, false),
        ];
        let table: &[[One; Hash::ALL.len()]; 2] = &TABLE;
        table[char as usize][self as usize]
    }

    #[inline]
    fn functions(self, char: Char) -> &'static Functions {
        static TABLE: [[Functions; Hash::ALL.len()]; 2] = [
            every_hash!(functions, CRC, true),
            every_hash!(functions, CRC, false),
        ];
        &TABLE[char as usize][self as usize]
    }
}

type One = fn(&[u8]) -> u32;

const fn one<A: Algorithm>() -> One {
    #[inline(always)]
    fn digest<A: Algorithm>(key: &[u8]) -> u32 {
        A::one(key)[0]
    }
    digest::<A>
}

/// One algorithm's entry points.
struct Functions {
    one: One,
    many: fn(Backend, Measured, &mut [u32]),
    fewest_for_many: usize,
}

const CRC: Functions = Functions {
    one: crc::short,
    many: crc::short_many,
    fewest_for_many: crc::FEWEST_FOR_MANY,
};

const fn functions<A: Algorithm>() -> Functions {
    Functions {
        one: one::<A>(),
        fewest_for_many: A::BREAK_EVEN.keys,
        many: |backend, keys, digests| {
            batch::hash::<A, 1>(backend, keys, digests.as_chunks_mut().0)
        },
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Hash {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let all = || Self::ALL.iter().copied();
        all()
            .find(|hash| hash.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("hash", name, all().map(Self::name)))
    }
}

/// Runs plain code, which the compiler vectorises for the back end in use as far as `task` is
/// `#[inline(always)]`.
#[inline]
pub fn vectorised<T>(task: impl FnOnce() -> T) -> T {
    Backend::chosen().run(task)
}

/// The name of the back end in use.
pub fn backend_name() -> &'static str {
    Backend::chosen().name()
}

/// Each key's whole CRC-32.
pub fn crc32_many(keys: Measured, digests: &mut [u32]) {
    let backend = Backend::proven_for(Part::Hash(Hash::Crc, Char::NATIVE));
    crc::whole_many(backend, keys, &mut digests[..keys.count()]);
}

/// One key's whole MD5 digest, as little-endian words.
pub fn md5_words(key: &[u8]) -> [u32; 4] {
    Md5::one(key)
}

/// Each key's whole MD5 digest, as little-endian words.
pub fn md5_words_many(keys: &[&[u8]], words: &mut [[u32; 4]]) {
    assert_eq!(keys.len(), words.len(), "each key needs one digest");
    if let ([key], [words]) = (keys, &mut *words) {
        *words = md5_words(key);
        return;
    }
    in_chunks(keys, words, |keys, words| {
        md5_words_on(Backend::proven_for(Part::WholeMd5), keys, words);
    });
}

pub(crate) fn md5_words_on(backend: Backend, keys: Measured, words: &mut [[u32; 4]]) {
    batch::hash::<Md5, 4>(backend, keys, words);
}

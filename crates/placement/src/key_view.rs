//! For clients that hash something other than the key itself: a prefixed key, or a part of it.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{CHUNK, KeyHash};

/// Room for rewritten keys. It stays on the stack for every key that memcached accepts.
pub type Scratch = SmallVec<[u8; SCRATCH_BYTES]>;

const SCRATCH_BYTES: usize = 8192;

/// More than any client makes of a 250-byte key.
const ROOM_FOR_A_KEY: usize = 2048;

const KEYS_AT_A_TIME: usize = 128;

/// A view derives `Debug` and `PartialEq`. Equal views must write the same for every key.
pub trait KeyView: Comparable + Debug + Send + Sync {
    /// Appends the bytes to hash for `key`; or returns false, and the hash value is 0.
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool;

    /// Whether it always writes a part of the key, which then needn't be copied.
    fn only_cuts(&self) -> bool {
        false
    }

    /// Narrows each key to what [`write`](Self::write) would, if the view only cuts.
    fn cut(&self, _keys: &mut [&[u8]]) {}

    /// Whether it writes any key that is all ASCII as it is, so that a batch of those can skip it.
    fn keeps_ascii(&self) -> bool {
        false
    }

    /// The first of two views, if this is one after another.
    fn first(&self) -> Option<&dyn KeyView> {
        None
    }
}

/// `PartialEq` for values whose types are not known until run time.
pub trait Comparable: Any {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Any + PartialEq> Comparable for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl PartialEq for dyn KeyView {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other)
    }
}

impl KeyView for &'static dyn KeyView {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        (**self).write(key, to)
    }

    fn keeps_ascii(&self) -> bool {
        (**self).keeps_ascii()
    }
}

/// One view of what another makes of a key.
#[derive(Debug)]
struct Chain<First>(First, Arc<dyn KeyView>);

impl<First: KeyView> PartialEq for Chain<First> {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&other.0) && *self.1 == *other.1
    }
}

impl<First: KeyView> KeyView for Chain<First> {
    fn write(&self, key: &[u8], to: &mut Scratch) -> bool {
        let mut between = Scratch::new();
        self.0.write(key, &mut between) && self.1.write(&between, to)
    }

    fn only_cuts(&self) -> bool {
        self.0.only_cuts() && self.1.only_cuts()
    }

    fn cut(&self, keys: &mut [&[u8]]) {
        self.0.cut(keys);
        self.1.cut(keys);
    }

    fn first(&self) -> Option<&dyn KeyView> {
        Some(&self.0)
    }
}

pub(super) fn chain(first: impl KeyView, then: Option<Arc<dyn KeyView>>) -> Arc<dyn KeyView> {
    match then {
        Some(then) => Arc::new(Chain(first, then)),
        None => Arc::new(first),
    }
}

/// What a key was in the client's language, before it became bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyType {
    /// Python's `str`.
    Text,
    /// Python's `bytes`.
    Bytes,
}

/// The bytes to hash for `key`, or `None` if its hash value is 0.
#[inline]
pub(super) fn viewed<'a>(
    view: Option<&dyn KeyView>,
    key: &'a [u8],
    scratch: &'a mut Scratch,
) -> Option<&'a [u8]> {
    match view {
        Some(view) => view.write(key, scratch).then_some(scratch),
        None => Some(key),
    }
}

#[inline(never)]
pub(super) fn digest_many(view: &dyn KeyView, hash: &KeyHash, keys: &[&[u8]], digests: &mut [u32]) {
    for_each_run(view, keys, digests, |viewed, spans, digests| {
        hash.digest_many(viewed, digests);
        for (digest, _) in digests.iter_mut().zip(spans).filter(|(_, s)| s.is_none()) {
            *digest = 0;
        }
    });
}

/// Gives `take` what `view` shows of as many keys as fit on the stack, with their part of
/// `results`, until none is left. A key that the view refuses is empty, and its span is `None`.
/// Keys that are only cut, or kept whole, have no spans.
#[inline]
pub(super) fn for_each_run(
    view: &dyn KeyView,
    keys: &[&[u8]],
    results: &mut [u32],
    mut take: impl FnMut(&[&[u8]], &[Option<std::ops::Range<usize>>], &mut [u32]),
) {
    if view.keeps_ascii() && are_ascii(keys.iter().copied()) {
        return take(keys, &[], results);
    }
    if view.only_cuts() {
        for (keys, results) in keys.chunks(CHUNK).zip(results.chunks_mut(CHUNK)) {
            let mut parts = SmallVec::<[&[u8]; CHUNK]>::from_slice(keys);
            view.cut(&mut parts);
            take(&parts, &[], results);
        }
        return;
    }
    let mut scratch = Scratch::new();
    let mut done = 0;
    while done < keys.len() {
        scratch.clear();
        let mut spans = SmallVec::<[_; KEYS_AT_A_TIME]>::new();
        for key in keys[done..].iter().take(KEYS_AT_A_TIME) {
            let start = scratch.len();
            if start > SCRATCH_BYTES - ROOM_FOR_A_KEY {
                break;
            }
            spans.push(view.write(key, &mut scratch).then(|| start..scratch.len()));
        }
        let viewed: SmallVec<[&[u8]; KEYS_AT_A_TIME]> = spans
            .iter()
            .map(|span| &scratch[span.clone().unwrap_or_default()])
            .collect();
        take(&viewed, &spans, &mut results[done..done + spans.len()]);
        done += spans.len();
    }
}

/// Whether every key is. For usual lengths it has no branch to mispredict, which would cost as much
/// as the hash.
pub fn are_ascii<'a>(keys: impl Iterator<Item = &'a [u8]>) -> bool {
    const STEP: usize = size_of::<u128>();
    let bits = |key: &[u8]| match key.len().checked_sub(STEP) {
        Some(last) if last <= 3 * STEP => {
            let at = |at: usize| u128::from_ne_bytes(key[at..at + STEP].as_chunks().0[0]);
            at(0) | at(last.min(STEP)) | at(last.min(2 * STEP)) | at(last)
        }
        _ => u128::from(!key.is_ascii()) << 7,
    };
    keys.map(bits).fold(0, |all, bits| all | bits) & u128::from_ne_bytes([0x80; STEP]) == 0
}

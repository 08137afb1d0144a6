//! From eight keys to one word of each in a register.
//!
//! AVX2 can't mask a load by the byte. A load that would overrun its key is therefore moved until it
//! lies inside, and its bytes are then shifted into place. Addresses are worked out a key at a time:
//! taking them out of a vector would keep the loads waiting.

use std::arch::x86_64::*;
use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

use super::{Avx2, LANES};
use crate::hash::batch::measured::{Bounds, Measured};
use crate::hash::batch::vector::{BLOCK, Room, Vector};
use crate::hash::bytes;
use crate::hash::word::Word;
use crate::hash::x86::to_m128;

pub(super) const WINDOW: usize = 16;
const HALF: usize = WINDOW / 2;

/// The key in each lane of a register.
trait Keys<'a>: Copy + Fn(usize) -> &'a [u8] {}
impl<'a, F: Copy + Fn(usize) -> &'a [u8]> Keys<'a> for F {}

/// Takes off the keys of one register, and gives their lengths too.
#[target_feature(enable = "avx2")]
#[inline]
fn next_register<'a>(keys: &mut Measured<'a>) -> (Avx2, impl Keys<'a> + use<'a>) {
    let keys = keys.take(LANES);
    let lengths = Avx2(_mm256_setzero_si256()).read(keys.low_lengths());
    (lengths, move |lane| keys.key(lane))
}

/// Calls `$load` with the number of windows in the longest key, up to four, as a constant. Its loop
/// then has no branch.
macro_rules! by_windows {
    ($load:ident($keys:ident, $($more:ident),*)) => {
        match $keys.bounds().longest.div_ceil(WINDOW) {
            ..=1 => $load::<1>($keys, $($more),*),
            2 => $load::<2>($keys, $($more),*),
            3 => $load::<3>($keys, $($more),*),
            4.. => $load::<4>($keys, $($more),*),
        }
    };
}

/// As [`Register::load`](crate::hash::batch::vector::Register::load).
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn load_blocks(keys: &Measured, offset: usize, rooms: &mut [Room<Avx2>]) {
    let bounds = keys.bounds();
    if bounds.shortest < WINDOW {
        load_with_short_keys(keys, offset, rooms);
    } else if offset == 0 && bounds.longest <= BLOCK {
        by_windows!(load_whole(keys, rooms));
    } else {
        load_part(keys, offset, rooms);
    }
}

/// For keys from one window long to `WINDOWS`.
#[target_feature(enable = "avx2")]
fn load_whole<const WINDOWS: usize>(keys: &Measured, rooms: &mut [Room<Avx2>]) {
    let (shortest, longest) = (WINDOW, WINDOW * WINDOWS);
    // SAFETY: this function has AVX2.
    unsafe { load_within(*keys, Bounds { shortest, longest }, 0, rooms) }
}

#[target_feature(enable = "avx2")]
fn load_part(keys: &Measured, offset: usize, rooms: &mut [Room<Avx2>]) {
    // SAFETY: this function has AVX2.
    unsafe { load_within(*keys, keys.bounds(), offset, rooms) }
}

/// # Safety
/// The CPU has AVX2.
#[inline(always)]
unsafe fn load_within(mut all: Measured, bounds: Bounds, offset: usize, rooms: &mut [Room<Avx2>]) {
    let own = all.bounds();
    assert!(WINDOW <= bounds.shortest && bounds.shortest <= own.shortest);
    assert!(own.longest <= bounds.longest);
    for room in rooms {
        // SAFETY: by this function's contract.
        let (lengths, keys) = unsafe { next_register(&mut all) };
        for (index, quarter) in room.iter_mut().enumerate() {
            // SAFETY: the assertions show that the keys are within the bounds, and a window long.
            quarter.write(unsafe { window(lengths, keys, offset + WINDOW * index, bounds) });
        }
    }
}

#[target_feature(enable = "avx2")]
fn load_with_short_keys(&(mut all): &Measured, offset: usize, rooms: &mut [Room<Avx2>]) {
    let bounds = all.bounds();
    for room in rooms {
        let (lengths, keys) = next_register(&mut all);
        if offset == 0 {
            // SAFETY: the lengths are those of the keys.
            room[0].write(unsafe { first_of_short_keys(lengths, keys, bounds.longest) });
            if bounds.longest <= WINDOW {
                room[1..].fill(MaybeUninit::new([lengths.splat(0); 4]));
                continue;
            }
        }
        let zeros = &[0; WINDOW][..];
        let whole = |lane| select_unpredictable(keys(lane).len() < WINDOW, zeros, keys(lane));
        let whole: [_; LANES] = std::array::from_fn(whole);
        for (index, quarter) in room.iter_mut().enumerate() {
            if offset + index > 0 {
                let offset = offset + WINDOW * index;
                // SAFETY: zeros have replaced any key that is shorter than a window.
                quarter.write(unsafe { window(lengths, |lane| whole[lane], offset, bounds) });
            }
        }
    }
}

/// As [`Register::load_marked`](crate::hash::batch::vector::Register::load_marked).
#[target_feature(enable = "avx2")]
pub(super) fn load_marked(keys: &Measured, mark: u8, rooms: &mut [Room<Avx2>]) {
    by_windows!(marked(keys, mark, rooms));
}

#[target_feature(enable = "avx2")]
fn marked<const WINDOWS: usize>(&(mut all): &Measured, mark: u8, rooms: &mut [Room<Avx2>]) {
    let (shortest, longest) = (WINDOW, WINDOW * WINDOWS);
    assert!(shortest <= all.bounds().shortest && all.bounds().longest <= longest);
    for room in rooms {
        let (lengths, keys) = next_register(&mut all);
        for (index, quarter) in room.iter_mut().enumerate() {
            let start = WINDOW * index;
            // SAFETY: the assertion shows that the keys are within the bounds, and a window long.
            let mut words = unsafe { window(lengths, keys, start, Bounds { shortest, longest }) };
            for (index, word) in words.iter_mut().enumerate() {
                let start = start + 4 * index;
                if (shortest..=longest).contains(&start) {
                    // Where the key ends in another word, the shift is too far and gives zero.
                    let shift = (lengths << 3) - lengths.splat(8 * start as u32);
                    *word = *word | Avx2(_mm256_sllv_epi32(lengths.splat(mark.into()).0, shift.0));
                }
            }
            quarter.write(words);
        }
    }
}

/// As [`Register::line_up_at_ends`](crate::hash::batch::vector::Register::line_up_at_ends).
#[target_feature(enable = "avx2")]
pub(super) fn line_up_at_ends(keys: &Measured, rooms: &mut [Room<Avx2>]) {
    by_windows!(line_up(keys, rooms));
}

#[target_feature(enable = "avx2")]
fn line_up<const WINDOWS: usize>(&(mut all): &Measured, rooms: &mut [Room<Avx2>]) {
    let longest = WINDOW * WINDOWS;
    assert!(
        all.bounds().shortest >= WINDOW,
        "a key is too short to line up"
    );
    for room in rooms {
        let (lengths, keys) = next_register(&mut all);
        // SAFETY: every key is at least a window long.
        room[3].write(transpose(unsafe { rows(keys, |length| length - WINDOW) }));
        for index in (0..3).rev() {
            let distance = WINDOW * (4 - index);
            if longest <= distance - WINDOW {
                room[index].write([lengths.splat(0); 4]);
                continue;
            }
            // SAFETY: either place lies between the key's start and its last window.
            let rows = unsafe {
                if longest <= distance {
                    rows(keys, |_| 0)
                } else {
                    rows(keys, |length| length.saturating_sub(distance))
                }
            };
            // The bytes that a key lacks get negative indexes.
            let moved = lengths - lengths.splat(distance as u32);
            let moved = _mm256_min_epi32(moved.0, _mm256_setzero_si256());
            room[index].write(transpose(shifted(rows, 0, moved)));
        }
    }
}

#[target_feature(enable = "avx2")]
#[inline]
fn all_reach(lengths: Avx2, length: usize) -> bool {
    _mm256_movemask_epi8(_mm256_cmpgt_epi32(
        lengths.splat(length as u32).0,
        lengths.0,
    )) == 0
}

/// The four words at `offset`.
///
/// # Safety
/// Every key is at least a window long, and as long as its length and the bounds say.
#[inline(always)]
unsafe fn window<'a>(
    lengths: Avx2,
    keys: impl Keys<'a>,
    offset: usize,
    bounds: Bounds,
) -> [Avx2; 4] {
    let Bounds { shortest, longest } = bounds;
    let (end, zero) = (offset + WINDOW, lengths.splat(0));
    if longest <= offset {
        return [zero; 4];
    }
    // SAFETY: `lengths` proves that the CPU has AVX2. The first window is one that every key
    // reaches; the others end with the key or before it, and no key is shorter than they are.
    unsafe {
        if shortest >= end {
            return transpose(rows(keys, |_| offset));
        }
        let rows = if longest <= end {
            rows(keys, |length| length - WINDOW)
        } else {
            rows(keys, |length| length.min(end) - WINDOW)
        };
        let moved = _mm256_max_epi32((zero.splat(end as u32) - lengths).0, zero.0);
        let moved = _mm256_min_epi32(moved, zero.splat(WINDOW as u32).0);
        // From this first index, those past the window have their top bit set.
        transpose(shifted(rows, 0x70, moved))
    }
}

/// Each row holds one key's window in its low half, and that of the key four lanes on in its high.
///
/// # Safety
/// Each key has a whole window at the `place` for its length.
#[target_feature(enable = "avx2")]
#[inline]
unsafe fn rows<'a>(keys: impl Keys<'a>, place: impl Fn(usize) -> usize) -> [__m256i; 4] {
    // SAFETY: by this function's contract; the load needs no alignment.
    let load = |key: &[u8]| unsafe { _mm_loadu_si128(key.as_ptr().add(place(key.len())).cast()) };
    let row = |lane: usize| _mm256_set_m128i(load(keys(lane + 4)), load(keys(lane)));
    [row(0), row(1), row(2), row(3)]
}

/// Takes each window's bytes by 16 indexes that count up from `first` plus its lane of `moved`. The
/// low four bits of an index name the byte, and its top bit gives zero instead.
#[target_feature(enable = "avx2")]
#[inline]
fn shifted(mut rows: [__m256i; 4], first: i8, moved: __m256i) -> [__m256i; 4] {
    let in_order = _mm_set_epi64x(0x0f0e_0d0c_0b0a_0908, 0x0706_0504_0302_0100);
    let in_order = _mm256_add_epi8(
        _mm256_broadcastsi128_si256(in_order),
        _mm256_set1_epi8(first),
    );
    for (lane, row) in rows.iter_mut().enumerate() {
        let shift = _mm256_shuffle_epi8(moved, _mm256_set1_epi8(4 * lane as i8));
        *row = _mm256_shuffle_epi8(*row, _mm256_add_epi8(in_order, shift));
    }
    rows
}

/// The first four words, where some key is shorter than that.
///
/// # Safety
/// The lengths and the bounds are those of the keys.
#[target_feature(enable = "avx2")]
#[inline]
unsafe fn first_of_short_keys<'a>(lengths: Avx2, keys: impl Keys<'a>, longest: usize) -> [Avx2; 4] {
    if !all_reach(lengths, HALF) {
        let load = |lane: usize| to_m128(bytes::first(keys(lane)));
        let row = |lane| _mm256_set_m128i(load(lane + 4), load(lane));
        return transpose([row(0), row(1), row(2), row(3)]);
    }
    let zero = lengths.splat(0);
    // SAFETY: every key is at least half a window long.
    let [first, second] = two_words(unsafe { halves(keys, |_| 0) });
    if longest <= HALF {
        return [first, second, zero, zero];
    }
    // SAFETY: likewise, and this half ends with the key or before it.
    let [low, high] = unsafe { halves(keys, |length| length.min(WINDOW) - HALF) };
    let bits = _mm256_max_epi32(((zero.splat(WINDOW as u32) - lengths) << 3).0, zero.0);
    let [third, fourth] = two_words([
        _mm256_srlv_epi64(low, _mm256_unpacklo_epi32(bits, zero.0)),
        _mm256_srlv_epi64(high, _mm256_unpackhi_epi32(bits, zero.0)),
    ]);
    [first, second, third, fourth]
}

/// Eight bytes of each key, in the order that [`two_words`] takes.
///
/// # Safety
/// Each key has eight bytes at the `place` for its length.
#[target_feature(enable = "avx2")]
#[inline]
unsafe fn halves<'a>(keys: impl Keys<'a>, place: impl Fn(usize) -> usize) -> [__m256i; 2] {
    // SAFETY: by this function's contract.
    let half = |lane: usize| unsafe {
        let start = keys(lane).as_ptr().add(place(keys(lane).len()));
        start.cast::<i64>().read_unaligned()
    };
    [
        _mm256_setr_epi64x(half(0), half(1), half(4), half(5)),
        _mm256_setr_epi64x(half(2), half(3), half(6), half(7)),
    ]
}

#[target_feature(enable = "avx2")]
#[inline]
fn two_words([low, high]: [__m256i; 2]) -> [Avx2; 2] {
    let (low, high) = (_mm256_castsi256_ps(low), _mm256_castsi256_ps(high));
    [
        Avx2(_mm256_castps_si256(_mm256_shuffle_ps::<0x88>(low, high))),
        Avx2(_mm256_castps_si256(_mm256_shuffle_ps::<0xdd>(low, high))),
    ]
}

/// Transposes the 4 × 4 words in each half.
#[target_feature(enable = "avx2")]
#[inline]
fn transpose([a, b, c, d]: [__m256i; 4]) -> [Avx2; 4] {
    let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
    [
        Avx2(_mm256_unpacklo_epi64(ab_low, cd_low)),
        Avx2(_mm256_unpackhi_epi64(ab_low, cd_low)),
        Avx2(_mm256_unpacklo_epi64(ab_high, cd_high)),
        Avx2(_mm256_unpackhi_epi64(ab_high, cd_high)),
    ]
}

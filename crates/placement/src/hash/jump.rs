//! Jump consistent hashing (Lamping and Veach, 2014), rounded in `f64` exactly as its users do.

use super::batch::Backend;
use crate::self_test::Part;

const MULTIPLIER: u64 = 2_862_933_555_777_941_757;
const TWO_TO_31: f64 = (1u64 << 31) as f64;

/// From here to twice as much, an `f64` holds just the whole numbers, in its low bits.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// Values that jump together until the last has landed. More lanes wait longer for that one.
const LANES: usize = 16;

/// The bucket of `hash`, below `buckets`, which is at least 1.
#[inline]
pub(crate) fn jump(mut hash: u64, buckets: u32) -> u32 {
    let mut bucket = 0;
    loop {
        let next = f64::from(bucket + 1) * stretch(&mut hash);
        if next >= f64::from(buckets) {
            return bucket;
        }
        bucket = next as u32;
    }
}

/// Writes the [`jump`] of each hash value to `found`, which is as long as `hashes`.
pub(crate) fn jump_many(hashes: &[u64], buckets: u32, found: &mut [u32]) {
    jump_on(Backend::proven_for(Part::Jump), hashes, buckets, found);
}

pub(crate) fn jump_on(backend: Backend, hashes: &[u64], buckets: u32, found: &mut [u32]) {
    // With two lanes to a register, waiting for the slowest costs more than the lanes save.
    match cfg!(target_arch = "x86_64") && backend != Backend::PORTABLE {
        true => in_vectors(backend, hashes, buckets, found),
        false => in_turn(hashes, buckets, found),
    }
}

fn in_turn(hashes: &[u64], buckets: u32, found: &mut [u32]) {
    for (&hash, found) in hashes.iter().zip(found) {
        *found = jump(hash, buckets);
    }
}

/// Steps the generator, and gives the factor by which the next jump goes beyond the last.
#[inline(always)]
fn stretch(state: &mut u64) -> f64 {
    *state = state.wrapping_mul(MULTIPLIER).wrapping_add(1);
    // The top 31 bits plus 1, without a conversion that most vector units lack.
    TWO_TO_31 / (f64::from_bits(TWO_TO_52.to_bits() | *state >> 33) - (TWO_TO_52 - 1.0))
}

fn in_vectors(backend: Backend, hashes: &[u64], buckets: u32, found: &mut [u32]) {
    let (vectors, rest) = hashes.as_chunks();
    let (found, found_for_rest) = found.as_chunks_mut();
    backend.run(
        #[inline(always)]
        move || {
            for (&hashes, found) in vectors.iter().zip(found) {
                *found = in_lanes(hashes, f64::from(buckets));
            }
        },
    );
    in_turn(rest, buckets, found_for_rest);
}

/// It has one branch a round for all lanes, where [`jump`] mispredicts one for nearly every key.
#[inline(always)]
fn in_lanes(mut states: [u64; LANES], buckets: f64) -> [u32; LANES] {
    // Each lane's bucket plus 1, and the same until it has landed and infinity afterwards.
    let (mut reached, mut from) = ([1.0; LANES], [1.0; LANES]);
    loop {
        let mut is_moving = false;
        for lane in 0..LANES {
            let next = from[lane] * stretch(&mut states[lane]);
            let nearest = (next + TWO_TO_52) - TWO_TO_52;
            let above = nearest + if nearest > next { 0.0 } else { 1.0 };
            let is_inside = next < buckets;
            reached[lane] = if is_inside { above } else { reached[lane] };
            from[lane] = if is_inside { above } else { f64::INFINITY };
            is_moving |= is_inside;
        }
        if !is_moving {
            break;
        }
    }
    let mut found = [0; LANES];
    for lane in 0..LANES {
        found[lane] = (reached[lane] + (TWO_TO_52 - 1.0)).to_bits() as u32;
    }
    found
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;

    /// A hash value whose first jump is by 2^31 / `divisor`. A power of two lands on a whole number.
    fn first_dividing_by(divisor: u64) -> u64 {
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(MULTIPLIER.wrapping_mul(x)));
        let inverse = (0..6).fold(1, newton);
        ((divisor - 1) << 33).wrapping_sub(1).wrapping_mul(inverse)
    }

    #[test]
    fn each_back_end_equals_the_scalar_code() {
        let whole: Vec<u64> = (0..=31).map(|bits| first_dividing_by(1 << bits)).collect();
        assert_eq!(stretch(&mut whole[29].clone()), 4.0);
        let sizes = prop_oneof![
            1..10u32,
            1..100_000u32,
            Just(1 << 16),
            Just(i32::MAX as u32)
        ];
        proptest!(seeded(256), |(random in vec(any::<u64>(), 0..300), buckets in sizes)| {
            let hashes = [&whole[..], &random].concat();
            let expected: Vec<u32> = hashes.iter().map(|&hash| jump(hash, buckets)).collect();
            for (name, backend) in Backend::to_test() {
                let mut found = vec![u32::MAX; hashes.len()];
                in_vectors(backend, &hashes, buckets, &mut found);
                prop_assert_eq!(&found, &expected, "{}", name);
            }
        });
    }
}

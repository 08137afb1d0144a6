//! Each kernel against the scalar look-up, whichever one this process would choose.

use proptest::prelude::*;

use super::*;
use crate::hash::testing::seeded;
use crate::testing::{points_and_hashes, scan};

#[test]
fn each_kernel_of_this_cpu_equals_the_scalar_look_up() {
    proptest!(seeded(128), |((mut points, mut hashes) in points_and_hashes(), vectors in 1..=8usize)| {
        hashes.resize(hashes.len().next_multiple_of(8), 0);
        let (slots, _) = Slots::sorting(Backend::chosen(), &mut points);
        for hashes in hashes.chunks(8 * vectors) {
            for (name, backend) in Backend::to_test() {
                let mut values = hashes.to_vec();
                let to_search = slots.owners_in_place(backend, &mut values);
                prop_assert_eq!(to_search.unbounded_shr(hashes.len() as u32), 0, "{}", name);
                for (lane, (&hash, value)) in hashes.iter().zip(values).enumerate() {
                    let searches = to_search >> lane & 1 == 1;
                    let expected = match slots.owner(hash) {
                        (owner, false) => (owner, false),
                        (_, true) if searches => (hash, true),
                        // A kernel may know the owner of a value above the last slot.
                        (_, true) => (scan(&points, hash), false),
                    };
                    prop_assert_eq!((value, searches), expected, "{}, {:#x}", name, hash);
                }
            }
        }
    });
}

//! Each kernel against the scalar look-up, whichever one this process would choose.

use proptest::prelude::*;

use super::*;
#[cfg(target_arch = "x86_64")]
use crate::hash::testing::report_skipped;
use crate::hash::testing::seeded;
use crate::testing::{points_and_hashes, scan};

type Kernel = fn(&Slots, &mut [u32]) -> u64;

/// Those that this CPU can run. Each takes a multiple of eight values.
fn kernels() -> Vec<(&'static str, Kernel)> {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_mut))]
    let mut found: Vec<(_, Kernel)> = vec![("portable", Slots::owners_in_turn)];
    #[cfg(target_arch = "x86_64")]
    {
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has AVX2.
            found.push(("avx2", |slots, values| unsafe {
                avx2::owners_in_place(slots, values.as_chunks_mut().0)
            }));
        } else {
            report_skipped("ring look-ups", "avx2");
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the CPU has AVX-512.
            found.push(("avx512", |slots, values| unsafe {
                avx512::owners_in_place(slots, values.as_chunks_mut().0)
            }));
        } else {
            report_skipped("ring look-ups", "avx512");
        }
    }
    found
}

#[test]
fn each_kernel_of_this_cpu_equals_the_scalar_look_up() {
    let kernels = kernels();
    proptest!(seeded(128), |((mut points, mut hashes) in points_and_hashes(), vectors in 1..=8usize)| {
        hashes.resize(hashes.len().next_multiple_of(8), 0);
        let slots = Slots::sorting(&mut points);
        for hashes in hashes.chunks(8 * vectors) {
            for (name, kernel) in &kernels {
                let mut values = hashes.to_vec();
                let to_search = kernel(&slots, &mut values);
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

//! Many hash values modulo one number.

use super::batch::Backend;

/// Replaces each value with its remainder. `divisor` is at least 1.
pub(crate) fn remainders(backend: Backend, values: &mut [u32], divisor: u32) {
    backend.run(
        // It keeps to 32-bit factors, which vectors can multiply.
        #[inline(always)]
        move || {
            let reciprocal = u64::from(u32::MAX / divisor);
            for value in values {
                // The reciprocal is short by at most 2⁻³², so the quotient is by at most 1.
                let quotient = ((u64::from(*value) * reciprocal) >> 32) as u32;
                let rest = *value - quotient * divisor;
                *value = rest.min(rest.wrapping_sub(divisor));
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::hash::testing::seeded;

    #[test]
    fn each_back_end_equals_division() {
        proptest!(seeded(200), |(divisor in 1u32.., values in vec(any::<u32>(), 0..100))| {
            for divisor in [divisor, 1, 2, 3, 100, 65_536, 99_999, 1 << 31, u32::MAX - 1, u32::MAX] {
                let last_multiple = u32::MAX / divisor * divisor;
                let edges = [0, 1, divisor - 1, divisor, last_multiple - 1, last_multiple, u32::MAX];
                let values = [&edges[..], &values].concat();
                let expected: Vec<u32> = values.iter().map(|value| value % divisor).collect();
                for (name, backend) in Backend::to_test() {
                    let mut found = values.clone();
                    remainders(backend, &mut found, divisor);
                    prop_assert_eq!(&found, &expected, "{}, modulo {}", name, divisor);
                }
            }
        });
    }
}

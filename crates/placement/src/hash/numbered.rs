//! The default hash of a label followed by each number, which is how a plain ketama ring is made.

use std::num::Wrapping;

use super::Char;
use super::by_chars::ByChars;
use super::one_at_a_time::OneAtATime;

/// Writes the digests of `label0`, `label1`, … A number's state is one step on from that of its
/// other digits, so the label is hashed once and no text is made.
pub fn default_of_numbered(point_label: &[u8], char: Char, digests: &mut [u32]) {
    match char {
        Char::Signed => of_numbered::<OneAtATime<true>>(point_label, digests),
        Char::Unsigned => of_numbered::<OneAtATime<false>>(point_label, digests),
    }
}

fn of_numbered<H: ByChars>(point_label: &[u8], states: &mut [u32]) {
    let after_point_label = point_label
        .iter()
        .copied()
        .fold(Wrapping(H::START), H::step_byte);
    for tens in 0..states.len().div_ceil(10) {
        let before = match tens {
            0 => after_point_label,
            _ => Wrapping(states[tens]),
        };
        for (state, digit) in states[10 * tens..].iter_mut().zip(b'0'..b'9' + 1) {
            *state = H::step_byte(before, digit).0;
        }
    }
    for state in states {
        *state = H::avalanche(Wrapping(*state)).0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Hash;

    #[test]
    fn equals_hashing_each_text() {
        for char in [Char::Signed, Char::Unsigned] {
            for (point_label, count) in [("", 0), ("", 7), ("a-", 100), ("café:11212-", 1234)] {
                let mut digests = vec![0; count];
                default_of_numbered(point_label.as_bytes(), char, &mut digests);
                let one = |n| Hash::Default.digest(format!("{point_label}{n}").as_bytes(), char);
                assert_eq!(digests, Vec::from_iter((0..count).map(one)));
            }
        }
    }
}

//! The Fowler-Noll-Vo hashes.

use super::char::widen;

pub(super) fn digest<const WIDE: bool, const XOR_FIRST: bool, const SIGNED: bool>(
    key: &[u8],
) -> u32 {
    let (basis, prime) = if WIDE {
        (0x8422_2325u32, 0x1b3)
    } else {
        (0x811c_9dc5, 0x0100_0193)
    };
    key.iter()
        .map(|&byte| widen::<SIGNED>(byte))
        .fold(basis, |h, byte| {
            if XOR_FIRST {
                (h ^ byte).wrapping_mul(prime)
            } else {
                h.wrapping_mul(prime) ^ byte
            }
        })
}

//! Hsieh's SuperFastHash.

use super::char::widen;

pub(super) fn digest<const SIGNED: bool>(key: &[u8]) -> u32 {
    let stir = |h: u32, left: u32, extra: u32, right: u32| {
        let h = h ^ (h << left) ^ extra;
        h.wrapping_add(h >> right)
    };
    let half = |a, b| u32::from(u16::from_le_bytes([a, b]));
    let (words, tail) = key.as_chunks();
    let h = words.iter().fold(0u32, |h, &[a, b, c, d]| {
        stir(h.wrapping_add(half(a, b)), 16, half(c, d) << 11, 11)
    });
    let h = match *tail {
        [a] => stir(h.wrapping_add(a.into()), 10, 0, 1),
        [a, b] => stir(h.wrapping_add(half(a, b)), 11, 0, 17),
        [a, b, c] => stir(h.wrapping_add(half(a, b)), 16, widen::<SIGNED>(c) << 18, 11),
        _ => h,
    };
    stir(stir(stir(h, 3, 0, 5), 4, 0, 17), 25, 0, 6)
}

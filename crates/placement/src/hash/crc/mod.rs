//! CRC-32, and the fifteen bits of it that libhashkit keeps.

#[cfg(target_arch = "x86_64")]
mod carryless;

use super::batch::{self, Backend, Measured};

const POLYNOMIAL: u32 = 0xedb8_8320;

/// What the register's low byte becomes, once it has been shifted out.
static SHIFTED_BYTE: [u32; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = shifted(byte as u32, 8);
        byte += 1;
    }
    table
};

/// Shorter keys take less time than `crc32fast` needs to choose its method.
const SHORTEST_FOR_CRC32FAST: usize = 8;

/// Fewer keys than this are hashed in turn.
pub(super) const FEWEST_FOR_MANY: usize = 8;

/// The register times x to the power of `bits`, modulo the polynomial.
pub(crate) const fn shifted(mut register: u32, mut bits: u32) -> u32 {
    while bits > 0 {
        register = (register >> 1) ^ ((register & 1) * POLYNOMIAL);
        bits -= 1;
    }
    register
}

#[inline(always)]
fn whole(key: &[u8]) -> u32 {
    if key.len() >= SHORTEST_FOR_CRC32FAST {
        return crc32fast::hash(key);
    }
    let step = |register: u32, &byte: &u8| {
        (register >> 8) ^ SHIFTED_BYTE[usize::from(register as u8 ^ byte)]
    };
    !key.iter().fold(!0, step)
}

#[inline(always)]
fn fifteen_bits(crc: u32) -> u32 {
    (crc >> 16) & 0x7fff
}

#[inline(always)]
pub(super) fn short(key: &[u8]) -> u32 {
    fifteen_bits(whole(key))
}

pub(super) fn short_many(backend: Backend, keys: Measured, digests: &mut [u32]) {
    whole_many(backend, keys, digests);
    for digest in digests {
        *digest = fifteen_bits(*digest);
    }
}

/// On arm64, `crc32fast` has an instruction that a batch can't improve on.
pub(super) fn whole_many(backend: Backend, keys: Measured, digests: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(batch) = carryless::batches(backend).next() {
        return batch.hash(keys, digests.as_chunks_mut().0);
    }
    let _ = backend;
    batch::in_turn(whole, keys.iter(), digests);
}

/// Every way that this CPU has for a batch, of which [`whole_many`] takes only the best.
#[cfg(all(test, target_arch = "x86_64"))]
pub(super) use self::carryless::batches;

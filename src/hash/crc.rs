//! Fifteen bits of CRC-32.

use std::num::Wrapping;

use super::algorithm::{BreakEven, ByWords};
use super::batch::BLOCK;
use super::word::Word;

const POLYNOMIAL: u32 = 0xedb8_8320;

/// What each three bits of the register become, once 32 bits have been shifted through it.
static SHIFTED: [[u32; 8]; 11] = {
    let mut tables = [[0; 8]; 11];
    let mut entry = 0;
    while entry < 8 * tables.len() {
        let mut register = (entry as u32 % 8) << (3 * (entry / 8));
        let mut bit = 0;
        while bit < 32 {
            register = (register >> 1) ^ ((register & 1) * POLYNOMIAL);
            bit += 1;
        }
        tables[entry / 8][entry % 8] = register;
        entry += 1;
    }
    tables
};

pub(super) struct Crc;

impl ByWords for Crc {
    const BREAK_EVEN: BreakEven = BreakEven {
        keys: 14,
        bytes: 192,
    };

    // `crc32fast` is faster on long keys, and on any key where there is a CRC-32 instruction.
    const LANE_LIMIT: usize = if cfg!(target_arch = "aarch64") {
        0
    } else {
        BLOCK
    };

    #[inline(always)]
    fn start<W: Word>(length: W) -> W {
        length.splat(!0)
    }

    #[inline(always)]
    fn absorb<W: Word>(state: W, word: W) -> W {
        shift_out(state ^ word)
    }

    #[inline(always)]
    fn finish<W: Word>(state: W, tail: W, length: W) -> W {
        let (count, register) = (length & length.splat(3), state ^ tail);
        let (mut leaving, mut staying) = (length.splat(0), register);
        for bytes in 1..4 {
            leaving = count.if_equal(bytes as u32, register << (32 - 8 * bytes), leaving);
            staying = count.if_equal(bytes as u32, register >> (8 * bytes), staying);
        }
        fifteen_bits(staying ^ shift_out(leaving) ^ length.splat(!0))
    }

    #[inline]
    fn digest(key: &[u8]) -> u32 {
        fifteen_bits(Wrapping(crc32fast::hash(key))).0
    }
}

#[inline(always)]
fn shift_out<W: Word>(register: W) -> W {
    let mut result = register.splat(0);
    for (index, table) in SHIFTED.iter().enumerate() {
        result = result ^ (register >> (3 * index)).pick(table);
    }
    result
}

#[inline(always)]
fn fifteen_bits<W: Word>(crc: W) -> W {
    (crc >> 16) & crc.splat(0x7fff)
}

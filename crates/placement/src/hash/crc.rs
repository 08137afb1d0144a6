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
        tables[entry / 8][entry % 8] = shifted((entry as u32 % 8) << (3 * (entry / 8)), 32);
        entry += 1;
    }
    tables
};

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

const fn shifted(mut register: u32, mut bits: u32) -> u32 {
    while bits > 0 {
        register = (register >> 1) ^ ((register & 1) * POLYNOMIAL);
        bits -= 1;
    }
    register
}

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

    #[inline(always)]
    fn digest(key: &[u8]) -> u32 {
        if key.len() >= SHORTEST_FOR_CRC32FAST {
            return by_crc32fast(key);
        }
        let step = |register: u32, &byte: &u8| {
            (register >> 8) ^ SHIFTED_BYTE[usize::from(register as u8 ^ byte)]
        };
        fifteen_bits(Wrapping(!key.iter().fold(!0, step))).0
    }
}

#[inline]
fn by_crc32fast(key: &[u8]) -> u32 {
    fifteen_bits(Wrapping(crc32fast::hash(key))).0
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

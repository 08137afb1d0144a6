//! Taking the NULs off the end of a NumPy cell.
//!
//! Up to 64 bytes, no branch depends on how many there are: a wrong guess costs half a look-up.

const STEP: usize = 16;
const WINDOW: usize = 4 * STEP;

/// For a cell of at least 16 bytes.
#[inline(always)]
pub fn strip(cell: &[u8]) -> &[u8] {
    let mut end = cell.len();
    loop {
        let start = end.saturating_sub(WINDOW);
        let window = &cell[start..end.max(STEP)];
        let last = window.len() - STEP;
        let at = |at: usize| u64::from(filled_bytes(&window[at..at + STEP])) << at;
        let filled = at(0) | at(last.min(STEP)) | at(last.min(2 * STEP)) | at(last);
        if start == 0 || filled != 0 {
            return &cell[..start + WINDOW - filled.leading_zeros() as usize];
        }
        end = start;
    }
}

/// For a cell of `STEPS` times 16 bytes, or up to 16 fewer.
#[inline(always)]
pub fn strip_steps<const STEPS: usize>(cell: &[u8]) -> &[u8] {
    let last = cell.len() - STEP;
    let at = |at: usize| u64::from(filled_bytes(&cell[at..at + STEP])) << at;
    let filled = (0..STEPS - 1).fold(at(last), |filled, step| filled | at(step * STEP));
    // SAFETY: the highest bit is that of a byte of the cell.
    unsafe { cell.get_unchecked(..WINDOW - filled.leading_zeros() as usize) }
}

/// For a cell of under 16 bytes.
#[inline(always)]
pub fn strip_short(cell: &[u8]) -> &[u8] {
    let bytes = match cell.first_chunk().zip(cell.last_chunk()) {
        Some((&low, &high)) => {
            let word = |bytes| u128::from(u64::from_le_bytes(bytes));
            word(low) | word(high) << (8 * (cell.len() - 8))
        }
        None => u128::from((cell.iter().rev()).fold(0, |word, &b| word << 8 | u64::from(b))),
    };
    &cell[..STEP - bytes.leading_zeros() as usize / 8]
}

/// A bit for each of 16 bytes, set unless it is NUL.
#[inline(always)]
fn filled_bytes(bytes: &[u8]) -> u16 {
    let bytes: &[u8; STEP] = bytes.try_into().expect("a step's bytes");
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE2, and the load reads just these bytes.
    unsafe {
        use std::arch::x86_64::*;
        let nuls = _mm_cmpeq_epi8(_mm_loadu_si128(bytes.as_ptr().cast()), _mm_setzero_si128());
        !_mm_movemask_epi8(nuls) as u16
    }
    #[cfg(not(target_arch = "x86_64"))]
    (bytes.iter().rev()).fold(0, |bits, &byte| bits << 1 | u16::from(byte != 0))
}

//! The numbered texts that a ring's points are the hashes of.

use shardhash_placement::CHUNK;

/// Those of the largest `u32`.
const MOST_DIGITS: usize = 10;

/// One server's part in a ring: the texts `stem0`, `stem1`, … are hashed, `count` of them.
#[derive(Debug, PartialEq)]
pub(super) struct Stem {
    pub(super) owner: u32,
    pub(super) text: String,
    pub(super) count: u32,
}

pub(super) fn text_count(stems: &[Stem]) -> usize {
    stems.iter().map(|stem| stem.count as usize).sum()
}

/// Hands every stem's texts and their owners to `hash`, up to [`CHUNK`] at a time.
pub(super) fn for_each_chunk(stems: &[Stem], mut hash: impl FnMut(&[&[u8]], &[u32])) {
    let longest = stems.iter().map(|stem| stem.text.len()).max().unwrap_or(0);
    let mut memory = vec![0; (longest + MOST_DIGITS) * text_count(stems).min(CHUNK)];
    let (mut stems, mut number) = (stems, 0);
    loop {
        let mut texts: [&[u8]; CHUNK] = [&[]; CHUNK];
        let (mut free, mut owners, mut count) = (&mut memory[..], [0; CHUNK], 0);
        while let [stem, later @ ..] = stems
            && count < CHUNK
        {
            let run = count..count + ((stem.count - number) as usize).min(CHUNK - count);
            free = write_texts(stem.text.as_bytes(), number, free, &mut texts[run.clone()]);
            (count, number) = (run.end, number + run.len() as u32);
            owners[run].fill(stem.owner);
            if number == stem.count {
                (stems, number) = (later, 0);
            }
        }
        if count == 0 {
            return;
        }
        hash(&texts[..count], &owners[..count]);
    }
}

/// Fills `texts` with `stem` and the numbers from `first`, and returns what is left of `free`.
///
/// It makes no call to copy one text or its digits, which would cost more than hashing it.
fn write_texts<'a>(
    stem: &[u8],
    first: u32,
    free: &'a mut [u8],
    texts: &mut [&'a [u8]],
) -> &'a mut [u8] {
    let width = stem.len() + MOST_DIGITS;
    let (cells, rest) = free.split_at_mut(width * texts.len());
    if !cells.is_empty() {
        cells[..stem.len()].copy_from_slice(stem);
    }
    let mut copied = width;
    while copied < cells.len() {
        cells.copy_within(..copied.min(cells.len() - copied), copied);
        copied *= 2;
    }
    let mut cells = cells;
    for (text, number) in texts.iter_mut().zip(first..) {
        let cell;
        (cell, cells) = cells.split_at_mut(width);
        let digits = match SMALL_NUMBERS.get(number as usize) {
            Some(small) => {
                cell[stem.len()..][..small.len()].copy_from_slice(small);
                usize::from(small[3])
            }
            None => write_large(number, &mut cell[stem.len()..]),
        };
        *text = &cell[..stem.len() + digits];
    }
    rest
}

#[inline(never)]
fn write_large(number: u32, to: &mut [u8]) -> usize {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number).as_bytes();
    to[..digits.len()].copy_from_slice(digits);
    digits.len()
}

/// Each number's digits, and in the last byte how many they are.
static SMALL_NUMBERS: [[u8; 4]; 1000] = {
    let mut all = [[0; 4]; 1000];
    let mut number = 0;
    while number < all.len() {
        let count = if number < 10 { 0 } else { all[number / 10][3] };
        all[number] = all[number / 10];
        all[number][count as usize] = b'0' + (number % 10) as u8;
        all[number][3] = count + 1;
        number += 1;
    }
    all
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_are_each_stem_with_each_of_its_numbers() {
        let stem = |(owner, count): (u32, u32)| Stem {
            owner,
            text: "s".repeat(7 * owner as usize),
            count,
        };
        let stems = Vec::from_iter((0..).zip([256, 0, 1, 255, 10_001, 40, 0]).map(stem));
        let mut texts = Vec::new();
        for_each_chunk(&stems, |chunk, owners| {
            texts.extend(chunk.iter().map(|t| t.to_vec()).zip(owners.to_vec()));
        });
        let expected = stems.iter().flat_map(|stem| {
            (0..stem.count).map(|n| (format!("{}{n}", stem.text).into_bytes(), stem.owner))
        });
        assert!(texts.into_iter().eq(expected));
    }
}

//! The numbered texts that a ring's points are the hashes of.

use shardhash_placement::CHUNK;

/// Those of the largest `u32`.
const MOST_DIGITS: usize = 10;

/// One server's part in a ring: `text` is hashed with each number below `count` after it.
#[derive(Debug, PartialEq)]
pub(super) struct PointLabel {
    pub(super) owner: u32,
    pub(super) text: String,
    pub(super) count: u32,
}

pub(super) fn text_count(point_labels: &[PointLabel]) -> usize {
    point_labels
        .iter()
        .map(|point_label| point_label.count as usize)
        .sum()
}

/// Hands every label's texts and their owners to `hash`, up to [`CHUNK`] at a time.
pub(super) fn for_each_chunk(point_labels: &[PointLabel], mut hash: impl FnMut(&[&[u8]], &[u32])) {
    let longest = point_labels
        .iter()
        .map(|point_label| point_label.text.len())
        .max()
        .unwrap_or(0);
    let mut memory = vec![0; (longest + MOST_DIGITS) * text_count(point_labels).min(CHUNK)];
    let (mut point_labels, mut number) = (point_labels, 0);
    loop {
        let mut texts: [&[u8]; CHUNK] = [&[]; CHUNK];
        let (mut free, mut owners, mut count) = (&mut memory[..], [0; CHUNK], 0);
        while let [point_label, later @ ..] = point_labels
            && count < CHUNK
        {
            let run = count..count + ((point_label.count - number) as usize).min(CHUNK - count);
            free = write_texts(
                point_label.text.as_bytes(),
                number,
                free,
                &mut texts[run.clone()],
            );
            (count, number) = (run.end, number + run.len() as u32);
            owners[run].fill(point_label.owner);
            if number == point_label.count {
                (point_labels, number) = (later, 0);
            }
        }
        if count == 0 {
            return;
        }
        hash(&texts[..count], &owners[..count]);
    }
}

/// Fills `texts` with `point_label` and the numbers from `first`, and returns what is left of `free`.
///
/// It makes no call to copy one text or its digits, which would cost more than hashing it.
fn write_texts<'a>(
    point_label: &[u8],
    first: u32,
    free: &'a mut [u8],
    texts: &mut [&'a [u8]],
) -> &'a mut [u8] {
    let width = point_label.len() + MOST_DIGITS;
    let (cells, rest) = free.split_at_mut(width * texts.len());
    if !cells.is_empty() {
        cells[..point_label.len()].copy_from_slice(point_label);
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
                cell[point_label.len()..][..small.len()].copy_from_slice(small);
                usize::from(small[3])
            }
            None => write_large(number, &mut cell[point_label.len()..]),
        };
        *text = &cell[..point_label.len() + digits];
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
    fn texts_are_each_label_with_each_of_its_numbers() {
        let point_label = |(owner, count): (u32, u32)| PointLabel {
            owner,
            text: "s".repeat(7 * owner as usize),
            count,
        };
        let point_labels =
            Vec::from_iter((0..).zip([256, 0, 1, 255, 10_001, 40, 0]).map(point_label));
        let mut texts = Vec::new();
        for_each_chunk(&point_labels, |chunk, owners| {
            texts.extend(chunk.iter().map(|t| t.to_vec()).zip(owners.to_vec()));
        });
        let expected = point_labels.iter().flat_map(|point_label| {
            (0..point_label.count).map(|n| {
                (
                    format!("{}{n}", point_label.text).into_bytes(),
                    point_label.owner,
                )
            })
        });
        assert!(texts.into_iter().eq(expected));
    }
}

//! Keys in the shapes that applications give them.

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Counter,
    Padded,
    CounterInside,
    Hex,
    Uuid,
    Path,
    Digest,
}

impl Shape {
    pub(super) const ALL: [Self; 7] = [
        Self::Counter,
        Self::Padded,
        Self::CounterInside,
        Self::Hex,
        Self::Uuid,
        Self::Path,
        Self::Digest,
    ];

    pub(super) fn counts_up(self) -> bool {
        matches!(self, Self::Counter | Self::Padded | Self::CounterInside)
    }

    /// `count` different keys.
    pub(super) fn keys(self, count: usize, random: &mut Rng) -> Vec<String> {
        const WORDS: [&str; 6] = ["user", "product", "item", "session", "k", "page_fragment"];
        let word = WORDS[random.usize(..WORDS.len())];
        let first = [0, 1, 1000, random.usize(..10_000_000)][random.usize(..4)];
        let key = |number: usize| match self {
            Self::Counter => format!("{word}:{number}"),
            Self::Padded => format!("{word}-{number:08}"),
            Self::CounterInside => format!("{word}:{number}:profile"),
            Self::Hex => format!("{:x}", random.u64(1 << 44..) >> random.u32(..12)),
            Self::Digest => format!("{:032x}", random.u128(..)),
            Self::Uuid => {
                let hex = format!("{:032x}", random.u128(..));
                [
                    &hex[..8],
                    &hex[8..12],
                    &hex[12..16],
                    &hex[16..20],
                    &hex[20..],
                ]
                .join("-")
            }
            Self::Path => {
                let folder = WORDS[random.usize(..WORDS.len())];
                // With a slash in front, mcrouter would store only the end of it.
                format!("{word}/{}/{folder}/{number}.html", random.u32(..500))
            }
        };
        (first..first + count).map(key).collect()
    }
}

/// A word or two, with or without separators, or a few characters of any kind.
pub(super) fn prefix(random: &mut Rng) -> Vec<u8> {
    const WORDS: [&str; 6] = ["app", "mage", "shop", "v2", "site7", "Production"];
    let word = |random: &mut Rng| {
        let end = ["", "", ":", ":", "_", ".", "-", "::"][random.usize(..8)];
        format!("{}{end}", WORDS[random.usize(..WORDS.len())])
    };
    match random.u8(..4) {
        0 => (0..random.usize(1..6))
            .map(|_| random.alphanumeric() as u8)
            .collect(),
        1 => (word(random) + &word(random)).into(),
        _ => word(random).into(),
    }
}

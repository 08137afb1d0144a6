//! Jenkins's lookup3 (`hashlittle`).

pub(super) fn digest(key: &[u8]) -> u32 {
    let mut s = [(key.len() as u32).wrapping_add(0xdead_beef + 13); 3];
    if key.is_empty() {
        return s[2];
    }
    for (index, chunk) in key.chunks(12).enumerate() {
        if index > 0 {
            for (i, bits) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let (x, y, z) = (i % 3, (i + 1) % 3, (i + 2) % 3);
                s[x] = s[x].wrapping_sub(s[z]) ^ s[z].rotate_left(bits);
                s[z] = s[z].wrapping_add(s[y]);
            }
        }
        for (i, &byte) in chunk.iter().enumerate() {
            s[i / 4] = s[i / 4].wrapping_add(u32::from(byte) << (i % 4 * 8));
        }
    }
    for (i, bits) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (x, y) = ((i + 2) % 3, (i + 1) % 3);
        s[x] = (s[x] ^ s[y]).wrapping_sub(s[y].rotate_left(bits));
    }
    s[2]
}

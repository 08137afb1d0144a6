//! The `%XX` escapes with which memcached writes a key in a dump or a log.

/// Appends the key that `escaped` stands for. `None` if it has a bad escape.
pub fn unescape(mut escaped: &[u8], to: &mut Vec<u8>) -> Option<()> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    while let Some(at) = memchr::memchr(b'%', escaped) {
        let byte = digit(escaped.get(at + 1)?)? * 16 + digit(escaped.get(at + 2)?)?;
        to.extend_from_slice(&escaped[..at]);
        to.push(byte as u8);
        escaped = &escaped[at + 3..];
    }
    to.extend_from_slice(escaped);
    Some(())
}

/// The key that memcached would write as `text`, if there is one and it differs from `text`.
pub fn unescaped(text: &[u8]) -> Option<Vec<u8>> {
    memchr::memchr(b'%', text)?;
    let mut key = Vec::new();
    unescape(text, &mut key)?;
    // Each byte that it escapes, and no other, must have been given as an escape.
    let escapes = key.iter().filter(|&&byte| !is_left_alone(byte)).count();
    let has_only_escapes = text.iter().all(|&b| b == b'%' || is_left_alone(b));
    (has_only_escapes && text.len() == key.len() + 2 * escapes).then_some(key)
}

fn is_left_alone(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-._~".contains(&byte)
}

//! Strangers' bytes, such as keys, as text: for a terminal, XML, a Prometheus label or a shell.

use std::ffi::OsStr;
use std::fmt::Display;

use shardhash_core::config::wording;
use shardhash_placement::error::passwords;

/// Whether a terminal would act on `c`: a control, a line separator, or a mark that reorders text.
pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether `byte` is a control in Latin-1. In UTF-8, every unprintable character has such a byte.
#[inline(always)]
fn is_control_byte(byte: u8) -> bool {
    (byte & 0x7f < b' ') | (byte == 0x7f)
}

/// Whether a terminal would act on some of `bytes`, which need not be UTF-8.
pub(crate) fn has_unprintable(bytes: &[u8]) -> bool {
    let has_control = |bytes: &[u8]| bytes.iter().fold(false, |any, &b| any | is_control_byte(b));
    let mut chunks = bytes.utf8_chunks();
    has_control(bytes)
        && chunks.any(|one| one.valid().contains(is_unprintable) || has_control(one.invalid()))
}

/// Appends `bytes`, with `\xNN` for unprintable characters and for bytes that are not UTF-8.
pub(crate) fn push_printable(to: &mut Vec<u8>, bytes: &[u8]) {
    let escape = |to: &mut Vec<u8>, bytes: &[u8]| {
        for byte in bytes {
            to.extend_from_slice(format!("\\x{byte:02x}").as_bytes());
        }
    };
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            let mut buffer = [0; 4];
            let encoded = c.encode_utf8(&mut buffer).as_bytes();
            if is_unprintable(c) {
                escape(to, encoded);
            } else {
                to.extend_from_slice(encoded);
            }
        }
        escape(to, chunk.invalid());
    }
}

/// As [`push_printable`].
pub(crate) fn printable_bytes(bytes: &[u8]) -> String {
    let mut text = Vec::new();
    push_printable(&mut text, bytes);
    String::from_utf8_lossy(&text).into_owned()
}

pub(crate) fn printable(text: impl Display) -> String {
    printable_bytes(text.to_string().as_bytes())
}

/// `text` as XML content. XML has no way to write most control characters, nor U+FFFE and U+FFFF.
pub(super) fn xml(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// A label's value must be UTF-8, so all but its newlines is made printable first.
pub(super) fn prometheus_label(value: &[u8]) -> String {
    let line = |line| {
        printable_bytes(line)
            .replace('\\', r"\\")
            .replace('"', "\\\"")
    };
    Vec::from_iter(value.split(|&byte| byte == b'\n').map(line)).join(r"\n")
}

/// An argument as a printable word that a shell hands back unchanged, but for any password.
pub(crate) fn shell_argument(argument: &OsStr) -> String {
    let text = argument.to_string_lossy();
    let masked = passwords::masked(&text);
    let bytes = match masked == text {
        true => argument.as_encoded_bytes(),
        false => masked.as_bytes(),
    };
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains(is_unprintable)
    {
        return wording::shell_word(text);
    }
    // With no quote inside, a shell that lacks `$'…'` still takes it as one word.
    let spelling = |&byte: &u8| match byte {
        b' '..=b'~' if !br"\'!".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("$'{}'", String::from_iter(bytes.iter().map(spelling)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_search_for_control_bytes_misses_no_unprintable_character() {
        for c in ('\0'..=char::MAX).filter(|&c| super::is_unprintable(c)) {
            assert!(c.to_string().bytes().any(super::is_control_byte), "{c:?}");
        }
    }
}

//! String literals that stay text in each language, and are printable ASCII whatever they hold.

use std::fmt::Write;

/// `None` if the language's strings can't hold these bytes.
pub(super) type Quote = fn(&[u8]) -> Option<String>;

pub(super) const PHP: Quote = |text| of_bytes(text, "$", hex);
pub(super) const PERL: Quote = |text| of_bytes(text, "$@", hex);
pub(super) const RUBY: Quote = |text| of_bytes(text, "#", hex);
pub(super) const GO: Quote = |text| of_bytes(text, "", hex);
/// A hexadecimal escape would run on into the digits after it, and `??` starts a trigraph.
pub(super) const C: Quote = |text| of_bytes(text, "?", |byte| format!("\\{byte:03o}"));
pub(super) const LUA: Quote = |text| of_bytes(text, "", |byte| format!("\\{byte:03}"));
pub(super) const PYTHON_BYTES: Quote = |text| Some(format!("b{}", GO(text)?));
pub(super) const PYTHON: Quote = |text| YAML(text).or_else(|| PYTHON_BYTES(text));
pub(super) const YAML: Quote = |text| {
    of_chars(text, "", &|c| match u32::from(c) {
        code @ ..=0xffff => format!("\\u{code:04x}"),
        code => format!("\\U{code:08x}"),
    })
};
/// It is JSON's too.
pub(super) const JAVASCRIPT: Quote = |text| of_chars(text, "", &utf16);
/// Java reads `\u000a` as a line's end, even within a string.
pub(super) const JAVA: Quote = |text| {
    of_chars(text, "", &|c| match c.is_ascii() {
        true => format!("\\{:03o}", u32::from(c)),
        false => utf16(c),
    })
};
/// nginx has no escape for any other byte.
pub(super) const NGINX: Quote = |text| GO(text).filter(|_| text.iter().all(u8::is_ascii_graphic));

fn hex(byte: u32) -> String {
    format!("\\x{byte:02x}")
}

fn utf16(c: char) -> String {
    let mut escaped = String::new();
    for unit in c.encode_utf16(&mut [0; 2]) {
        write!(escaped, "\\u{unit:04x}").expect("a String takes any text");
    }
    escaped
}

fn of_bytes(bytes: &[u8], special: &str, escape: fn(u32) -> String) -> Option<String> {
    let text = String::from_iter(bytes.iter().map(|&byte| char::from(byte)));
    of_chars(text.as_bytes(), special, &|c| escape(c.into()))
}

fn of_chars(text: &[u8], special: &str, escape: &dyn Fn(char) -> String) -> Option<String> {
    let mut literal = String::from('"');
    for c in str::from_utf8(text).ok()?.chars() {
        match c {
            _ if c == '"' || c == '\\' || special.contains(c) => literal.extend(['\\', c]),
            ' '..='~' => literal.push(c),
            _ => literal += &escape(c),
        }
    }
    Some(literal + "\"")
}

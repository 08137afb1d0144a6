//! `hashkit_string_st`, which is opaque to callers.

use std::ptr::{self, NonNull};

use crate::boundary::{allocate, release};

/// Bytes, and a NUL after them.
pub struct Text(Vec<u8>);

impl Text {
    /// Lends `fill` a buffer of `room` bytes, and keeps as many as it says that it wrote.
    pub fn filled(
        room: usize,
        fill: impl FnOnce(&mut [u8]) -> Option<usize>,
    ) -> Option<NonNull<Self>> {
        let mut buffer = Vec::new();
        buffer.try_reserve_exact(room + 1).ok()?;
        buffer.resize(room, 0);
        let length = fill(&mut buffer)?;
        buffer.truncate(length);
        buffer.push(0);
        allocate(Self(buffer))
    }
}

#[unsafe(no_mangle)]
extern "C" fn hashkit_string_length(text: Option<&Text>) -> usize {
    text.map_or(0, |text| text.0.len() - 1)
}

#[unsafe(no_mangle)]
extern "C" fn hashkit_string_c_str(text: Option<&Text>) -> *const u8 {
    text.map_or(ptr::null(), |text| text.0.as_ptr())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_string_free(text: Option<NonNull<Text>>) {
    // SAFETY: every string comes from `Text::filled`, and the caller is done with this one.
    unsafe { release(text) };
}

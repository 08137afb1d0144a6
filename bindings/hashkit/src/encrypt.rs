//! The key, encrypt and decrypt calls.

use std::ptr::NonNull;

use crate::boundary::{bytes, or_on_panic};
use crate::cipher::{BLOCK, Key, OPENSSL};
use crate::kit::Kit;
use crate::string::Text;

/// As in libhashkit, the old key is gone even if the new one is refused.
#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_key(kit: Option<&mut Kit>, key: *const u8, length: usize) -> bool {
    let Some(kit) = kit else {
        return false;
    };
    // SAFETY: the caller passes `length` bytes or NULL.
    let password = unsafe { bytes(key, length) };
    // Only the built-in cipher takes NULL as the empty key.
    let password = password.filter(|_| !(OPENSSL && key.is_null()));
    kit.set_key(or_on_panic(None, || password.map(Key::new)));
    kit.key().is_some()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_encrypt(
    kit: Option<&Kit>,
    source: *const u8,
    length: usize,
) -> Option<NonNull<Text>> {
    // SAFETY: the caller passes `length` bytes or NULL.
    let (key, plain) = (kit?.key()?, unsafe { bytes(source, length) }?);
    or_on_panic(None, || {
        Text::filled(length + BLOCK, |output| key.encrypt(plain, output))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hashkit_decrypt(
    kit: Option<&Kit>,
    source: *const u8,
    length: usize,
) -> Option<NonNull<Text>> {
    // SAFETY: the caller passes `length` bytes or NULL.
    let (key, sealed) = (kit?.key()?, unsafe { bytes(source, length) }?);
    or_on_panic(None, || {
        Text::filled(length, |output| key.decrypt(sealed, output))
    })
}

//! A byte that picks an exchange, then all that a server sends in it: statistics in text and in
//! binary, a version, a login, values, look-ups, a log or a node list.

#![no_main]

use shardhash::live::fuzzing::exchange;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&pick, replies)) = input.split_first()
        && let Err(problem) = exchange(pick.wrapping_sub(b'0'), replies)
    {
        shardhash_fuzz::check_message(&problem.message);
    }
});

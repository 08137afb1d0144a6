//! Standard input, which only one of a command's lists can come from.

use std::cell::Cell;
use std::io::{self, StdinLock};

use crate::failure::Failure;

thread_local! {
    static TAKEN_FOR: Cell<Option<&'static str>> = const { Cell::new(None) };
}

/// Starts a run. A program may make several.
pub(crate) fn release() {
    TAKEN_FOR.set(None);
}

/// Standard input, to read `what` from, such as "the keys".
pub(crate) fn take(what: &'static str) -> Result<StdinLock<'static>, Failure> {
    match TAKEN_FOR.replace(Some(what)) {
        None => Ok(io::stdin().lock()),
        Some(first) if first == what => Err(Failure::BadInput(format!(
            "standard input is given twice for {what}; put one of the lists in a file"
        ))),
        Some(first) => Err(Failure::BadInput(format!(
            "{first} and {what} would both come from standard input; give one of them in a file \
             or as arguments"
        ))),
    }
}

//! libmemcached's option strings, read for the header that has its interface.

use std::ffi::{c_char, c_int, c_void};

use shardhash_core::client::libmemcached::option_string::{Parser, Statement};

use super::arguments::{array, null};
use super::errors::{shardhash_return_t, status};
use crate::Error;

/// What an option says, and which fields of `shardhash_option_st` it sets.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum shardhash_option_kind_t {
    /// The string goes wrong here. `text` is libmemcached's message.
    SHARDHASH_OPTION_SYNTAX_ERROR = 0,
    /// `text` is the host, `id` the port and `value` the weight.
    SHARDHASH_OPTION_SERVER = 1,
    /// `text` is the path, and `value` the weight.
    SHARDHASH_OPTION_SOCKET = 2,
    /// `text` is the namespace.
    SHARDHASH_OPTION_NAMESPACE = 3,
    /// `id` is the hash.
    SHARDHASH_OPTION_HASH = 4,
    /// `id` is the distribution, and `value` the hash after its comma, or -1.
    SHARDHASH_OPTION_DISTRIBUTION = 5,
    /// `id` is the behavior to turn on.
    SHARDHASH_OPTION_SWITCH = 6,
    /// `id` is the behavior that gets `value`.
    SHARDHASH_OPTION_NUMBER = 7,
    /// `value` is the size.
    SHARDHASH_OPTION_POOL_MIN = 8,
    /// `value` is the size.
    SHARDHASH_OPTION_POOL_MAX = 9,
    SHARDHASH_OPTION_FETCH_VERSION = 10,
    /// `text` is the path.
    SHARDHASH_OPTION_CONFIGURE_FILE = 11,
    /// `text` is the path.
    SHARDHASH_OPTION_INCLUDE = 12,
    SHARDHASH_OPTION_RESET = 13,
}

use shardhash_option_kind_t::*;

/// One option of a string. `text` has `length` bytes and no NUL after them, and lasts for one call.
#[repr(C)]
pub struct shardhash_option_st {
    pub kind: shardhash_option_kind_t,
    pub id: u32,
    pub value: i32,
    pub text: *const c_char,
    pub length: usize,
    /// Where in the string the option's last token starts.
    pub offset: usize,
}

/// Takes one option, and returns 0 to stop the reading.
pub type shardhash_option_fn =
    Option<unsafe extern "C" fn(option: *const shardhash_option_st, context: *mut c_void) -> c_int>;

/// Reads `length` bytes of options by libmemcached's grammar, and gives each option to `take`, from
/// left to right. It succeeds if `take` took them all. This is how `memcached()` of the libmemcached
/// header reads its string; to set a handle up, call shardhash_parse_options().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shardhash_read_options(
    options: *const c_char,
    length: usize,
    take: shardhash_option_fn,
    context: *mut c_void,
) -> shardhash_return_t {
    status(|| {
        let take = take.ok_or_else(|| null("take"))?;
        // SAFETY: the header's rules give `options` its bytes.
        let mut parser = Parser::new(unsafe { array("options", options.cast(), length) }?, 0);
        while let Some(statement) = parser.next() {
            let Some((kind, text, id, value)) = fields(&statement) else {
                continue;
            };
            let offset = parser.offset();
            let option = shardhash_option_st {
                kind,
                id,
                value,
                text: text.as_ptr().cast(),
                length: text.len(),
                offset,
            };
            // SAFETY: `option` and its text outlast the call, and `context` is the caller's own.
            let is_taken = unsafe { take(&option, context) } != 0;
            statement.map_err(Error::invalid)?;
            if !is_taken {
                return Err(Error::invalid(format!(
                    "the option at byte {offset} was not taken"
                )));
            }
        }
        Ok(())
    })
}

/// An option's kind, text, id and value, unless it does nothing.
fn fields<'a>(
    statement: &'a Result<Statement, String>,
) -> Option<(shardhash_option_kind_t, &'a [u8], u32, i32)> {
    let statement = match statement {
        Ok(statement) => *statement,
        Err(message) => return Some((SHARDHASH_OPTION_SYNTAX_ERROR, message.as_bytes(), 0, 0)),
    };
    Some(match statement {
        Statement::Server(host, port, weight) => {
            (SHARDHASH_OPTION_SERVER, host, port, weight as i32)
        }
        Statement::Socket(path, weight) => (SHARDHASH_OPTION_SOCKET, path, 0, weight as i32),
        Statement::Namespace(prefix) => (SHARDHASH_OPTION_NAMESPACE, prefix, 0, 0),
        Statement::Hash(hash) => (SHARDHASH_OPTION_HASH, b"", hash.number(), 0),
        Statement::Distribution(distribution, hash) => {
            let hash = hash.map_or(-1, |hash| hash.number() as i32);
            (
                SHARDHASH_OPTION_DISTRIBUTION,
                b"",
                distribution as u32,
                hash,
            )
        }
        Statement::Switch(behavior) => (SHARDHASH_OPTION_SWITCH, b"", behavior as u32, 0),
        Statement::Number(behavior, value) => {
            (SHARDHASH_OPTION_NUMBER, b"", behavior as u32, value)
        }
        Statement::PoolMin(size) => (SHARDHASH_OPTION_POOL_MIN, b"", 0, size),
        Statement::PoolMax(size) => (SHARDHASH_OPTION_POOL_MAX, b"", 0, size),
        Statement::FetchVersion => (SHARDHASH_OPTION_FETCH_VERSION, b"", 0, 0),
        Statement::ConfigureFile(path) => (SHARDHASH_OPTION_CONFIGURE_FILE, path, 0, 0),
        Statement::Include(path) => (SHARDHASH_OPTION_INCLUDE, path, 0, 0),
        Statement::Reset => (SHARDHASH_OPTION_RESET, b"", 0, 0),
        Statement::Ignored => return None,
    })
}

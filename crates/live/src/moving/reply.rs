//! The first line of a reply to a meta command.

use crate::metadump::number;

/// What a server says of an item. A field that was not asked for is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Item {
    pub(crate) cas: u64,
    pub(crate) flags: u64,
    /// Whole seconds left, of which the first has partly gone; `None` for no end.
    pub(crate) lifetime: Option<u64>,
    /// Seconds since it was last used, which only `me` tells.
    pub(crate) idle: Option<u64>,
    /// The length of the value that follows.
    pub(crate) bytes: usize,
    /// Of its flags and value, once that has been read.
    pub(crate) digest: Option<u64>,
    /// Its key was stored in base64, and the server gives it back so.
    pub(crate) is_in_base64: bool,
    /// It was invalidated, or is only a place-holder while a client works out the value.
    pub(crate) is_stale: bool,
    /// Asking took the right to renew it, which only one client gets.
    pub(crate) took_token: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    /// `HD`
    Done(Item),
    /// `VA`
    Value(Item),
    /// `EN` or `NF`
    Absent,
    /// `NS` or `EX`: the key holds something else.
    Taken,
    /// `SERVER_ERROR`, after which the next reply is still in step.
    Failed,
}

impl Reply {
    pub(crate) fn is_done(&self) -> bool {
        matches!(self, Self::Done(_))
    }

    pub(crate) fn parse(line: &[u8]) -> Option<Self> {
        let mut words = words(line);
        let mut item = Item::default();
        let make = match words.next()? {
            b"HD" => Self::Done,
            b"VA" => {
                let bytes = i32::try_from(number(words.next()?)?).ok()?;
                item.bytes = bytes as usize;
                Self::Value
            }
            b"EN" | b"NF" => return Some(Self::Absent),
            b"NS" | b"EX" => return Some(Self::Taken),
            b"SERVER_ERROR" => return Some(Self::Failed),
            _ => return None,
        };
        for word in words {
            match word {
                [b'c', cas @ ..] => item.cas = number(cas)?,
                [b'f', flags @ ..] => item.flags = number(flags)?,
                [b't', seconds @ ..] => item.lifetime = lifetime(seconds)?,
                [b'k', ..] => {}
                b"b" => item.is_in_base64 = true,
                b"W" => (item.is_stale, item.took_token) = (true, true),
                b"X" | b"Z" => item.is_stale = true,
                _ => return None,
            }
        }
        Some(make(item))
    }
}

impl Item {
    /// From what follows the key in a reply to `me`. Older releases give the lifetime a minus
    /// sign, so that one second can't be told from no end.
    pub(crate) fn described(fields: &[u8]) -> Option<Self> {
        let field = |name: &[u8]| words(fields).find_map(|word| word.strip_prefix(name));
        let seconds = field(b"exp=")?;
        let unsigned = seconds.strip_prefix(b"-").filter(|digits| *digits != b"1");
        Some(Self {
            cas: number(field(b"cas=")?)?,
            lifetime: lifetime(unsigned.unwrap_or(seconds))?,
            idle: field(b"la=").and_then(number),
            ..Self::default()
        })
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b' ').filter(|w| !w.is_empty())
}

fn lifetime(text: &[u8]) -> Option<Option<u64>> {
    match text {
        b"-1" => Some(None),
        // The count wraps around if the item expires while the server answers.
        _ => number(text).map(|left| Some(if left > i32::MAX as u64 { 0 } else { left })),
    }
}

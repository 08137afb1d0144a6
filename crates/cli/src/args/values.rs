//! The parsers of flags' values. They use only `std`, so that a fuzzer can include this file.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A length of time, such as `2.5`.
#[derive(Clone, Copy)]
pub(crate) struct Seconds(pub(crate) Duration);

impl FromStr for Seconds {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = text.parse().ok();
        let duration = number.and_then(|number| Duration::try_from_secs_f64(number).ok());
        duration.map(Self).ok_or("give seconds, such as 2.5")
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_secs_f64().fmt(f)
    }
}

/// A percentage such as `5` or `0.1%`, as a fraction.
pub(crate) fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().trim_end_matches('%').parse().ok();
    let number = number.filter(|number: &f64| (0.0..=100.0).contains(number));
    Ok(number.ok_or("give a percentage from 0 to 100, such as 0.5")? / 100.0)
}

#[derive(Clone, Copy)]
pub(crate) enum Rate {
    Keys(u64),
    Bytes(u64),
}

pub(crate) fn rate(text: &str) -> Result<Rate, &'static str> {
    const FIX: &str = "give a whole number of keys, as 5000, or of B, kB, MB or GB, as 20MB";
    let text = text.trim();
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let count: u64 = digits.parse().or(Err(FIX))?;
    let power = match unit.trim().to_ascii_lowercase().as_str() {
        "" => return Ok(Rate::Keys(count)),
        "b" => 0,
        "kb" => 1,
        "mb" => 2,
        "gb" => 3,
        _ => return Err(FIX),
    };
    Ok(Rate::Bytes(count.saturating_mul(1000u64.pow(power))))
}

pub(crate) fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write NAME=VALUE, as in ketama=true")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub(crate) fn name_and_address(text: &str) -> Result<(String, String), &'static str> {
    name_and_value(text).or(Err("write NAME=ADDRESS, as in cache1=cache1-next:11211"))
}

pub(crate) fn old_and_new(text: &str) -> Result<(String, String), &'static str> {
    name_and_value(text)
        .ok()
        .filter(|(old, new)| !old.is_empty() && !new.is_empty())
        .ok_or("write OLD=NEW, as in cache1=cache1:11211:2")
}

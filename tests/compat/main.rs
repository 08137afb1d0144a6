//! Checks the answers recorded from the real libraries in `vectors`. Needs no peer installed;
//! `make vectors` records them again.

#[cfg(feature = "json")]
mod clients;
mod hashes;
mod placements;
mod recording;

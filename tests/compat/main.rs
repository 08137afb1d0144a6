//! Checks the answers recorded from the real libraries in `vectors`. Needs no peer installed;
//! `make vectors` records them again.

mod hashes;
mod placements;
mod recording;

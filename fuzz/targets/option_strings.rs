//! libmemcached's option strings, and the values of the command's flags.

#![no_main]

#[path = "../../crates/cli/src/args/values.rs"]
mod values;

use shardhash::live::{Access, RingName};
use shardhash::{Char, Cluster, Resize, Side, Stage};
use values::{Rate, Seconds};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(cluster) = Cluster::from_options(text) {
        shardhash_fuzz::check(&cluster);
    }
    if let Ok(share) = values::percent(text) {
        assert!((0.0..=1.0).contains(&share));
    }
    if let Ok(Rate::Keys(count) | Rate::Bytes(count)) = values::rate(text) {
        assert!(count == 0 || text.contains(|c| ('1'..='9').contains(&c)));
    }
    if let Ok(Seconds(timeout)) = text.parse() {
        let is_taken = Access::new().timeout(timeout).is_ok();
        assert!(!is_taken || (1..=86_400_000_000_000).contains(&timeout.as_nanos()));
    }
    let _ = (text.parse::<Stage>(), text.parse::<Side>());
    let _ = (text.parse::<Char>(), text.parse::<RingName>());
    if let Ok((name, address)) = values::old_and_new(text).or(values::name_and_address(text)) {
        check_address_map(&name, &address);
    }
});

/// Nothing is dialled.
fn check_address_map(name: &str, address: &str) {
    let cluster = Cluster::new(["localhost", "127.0.0.1:1"]).expect("they are sound servers");
    if let Ok(access) = Access::new().connect(name, address) {
        let _ = access.check_tunnels(cluster.servers());
    }
    let resize = Resize::new(&cluster, &cluster, Stage::ReadOld).expect("no key moves");
    if let Ok(resize) = resize.with_addresses(Side::New, [(name, address)]) {
        assert!(resize.servers().len() <= 3 && resize.route("key").is_ok());
    }
}

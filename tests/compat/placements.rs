//! Server indexes, after a constructor and the calls that follow it.

use serde_json::Value as Json;
use shardhash::{Char, Cluster, Value};

use crate::recording::{Recording, items, texts};

fn behaviors(object: &Json) -> impl Iterator<Item = (&str, Value)> {
    object.as_object().unwrap().iter().map(|(name, value)| {
        let value = match value {
            Json::Bool(flag) => (*flag).into(),
            Json::String(text) => text.as_str().into(),
            number => number.as_i64().unwrap().into(),
        };
        (name.as_str(), value)
    })
}

fn check(recording: &Recording, case: &Json) {
    let mut builder = Cluster::builder()
        .client(recording.json["client"].as_str().unwrap())
        .char(Char::Signed)
        .servers(texts(&case["servers"]));
    for (name, value) in behaviors(&case["behaviors"]) {
        builder = builder.behavior(name, value);
    }
    let mut cluster = builder
        .build()
        .unwrap_or_else(|error| panic!("{error}: {case}"));
    for call in case["then"].as_array().unwrap() {
        if call == "clone" {
            cluster = cluster.client_clone();
        } else {
            cluster.set_behaviors(behaviors(call)).unwrap();
        }
    }
    recording.assert_placement(&cluster, &case["indexes"], &case.to_string());
}

fn check_all(file: &str) {
    let recording = Recording::load(file);
    for case in items(&recording.json["cases"]) {
        check(&recording, case);
    }
}

#[test]
fn pylibmc_1_8_0() {
    check_all("pylibmc-1.8.0");
}

#[test]
fn pylibmc_1_6_3() {
    check_all("pylibmc-1.6.3");
}

#[test]
fn libmemcached_1_1_4() {
    check_all("libmemcached");
}

fn check_trap(name: &str) {
    let recording = Recording::load("traps");
    let mut cases = items(&recording.json["cases"]).iter();
    check(&recording, cases.find(|case| case["name"] == name).unwrap());
}

macro_rules! traps {
    ($($name:ident,)*) => {
        $(
            #[test]
            fn $name() {
                check_trap(stringify!($name));
            }
        )*

        #[test]
        fn every_recorded_trap_has_a_test() {
            let recording = Recording::load("traps");
            let names: Vec<_> = items(&recording.json["cases"]).iter().map(|case| &case["name"]).collect();
            assert_eq!(names, [$(stringify!($name)),*]);
        }
    };
}

traps! {
    crc_and_modula_as_python_memcached,
    ketama_alone_keeps_the_default_hash,
    ketama_hash_changes_nothing,
    hash_set_later_meets_the_old_ring,
    a_weight_above_1_turns_weighting_on,
    ketama_set_later_ignores_weights,
    ketama_weighted_false_turns_ketama_on,
    equal_weights,
    a_clone_loses_the_weighting,
    only_39_digests_at_25_servers,
    a_ring_of_101_servers_where_debian_aborts,
    ketama_to_weighted_where_1_0_16_aborts,
    spy_labels,
    crc_keys_on_an_md5_ring_all_land_on_one_server,
}

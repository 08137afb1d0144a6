//! The resize file keeps every route, and its faults are found by line.

use std::fs;
use std::path::{Path, PathBuf};

use shardhash::{Change, Cluster, CustomHash, ErrorKind, Resize, Result, Side, Stage};

use super::{dialled, named, new_hardware, of_client, ring};
use crate::keys;

/// A file that is removed with this. Tests run side by side, so each has names of its own.
struct Scratch(PathBuf);

impl Scratch {
    fn named(name: &str) -> Self {
        let name = format!("resize-{}-{name}", std::process::id());
        Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

fn read(name: &str, text: &str) -> Result<Resize> {
    let file = Scratch::named(name);
    fs::write(&file.0, text).unwrap();
    Resize::from_file(&file.0)
}

#[track_caller]
fn check_same(read: &Resize, expected: &Resize) {
    assert_eq!(read.stage(), expected.stage());
    assert_eq!(dialled(read), dialled(expected));
    // This stage's routes show both sides.
    let [read, expected] = [read, expected].map(|one| one.clone().at(Stage::PreferOld));
    for key in keys() {
        assert_eq!(read.route(&key), expected.route(&key));
    }
}

#[test]
fn a_saved_resize_has_the_same_routes() {
    let prefixed = Change::new().behavior("namespace", "app:");
    let prefixed = ring(4).changed(&prefixed).unwrap().client_clone();
    let other_client = Resize::new(&of_client("dalli", 3), &prefixed, Stage::New);
    let both_sides = new_hardware(Stage::ReadNew)
        .with_addresses(Side::Old, [("cache0", "127.0.1.7"), ("CACHE0", "[::1]:7")])
        .and_then(|resize| resize.with_addresses(Side::New, [("cache2", "/new.sock")]));
    // A server keeps its first address as its name, and another has that address by now.
    let pool = named(&[("127.0.1.1", "alpha"), ("127.0.1.2", "127.0.1.1:11211")]);
    let by_name = Resize::new(&pool, &pool, Stage::ReadOld)
        .and_then(|resize| resize.with_addresses(Side::New, [("alpha", "127.0.1.9")]));
    for resize in [other_client, both_sides, by_name].map(Result::unwrap) {
        for (name, start) in [
            ("saved.toml", "format = 1\n"),
            ("saved.json", "{\n  \"format\": 1,"),
        ] {
            let file = Scratch::named(name);
            resize.save(&file.0).unwrap();
            let text = fs::read_to_string(&file.0).unwrap();
            assert!(text.starts_with(start), "{text}");
            let read = Resize::from_file(&file.0).unwrap();
            check_same(&read, &resize);
            read.save(&file.0).unwrap();
            assert_eq!(fs::read_to_string(&file.0).unwrap(), text);
        }
    }
}

#[test]
fn a_file_may_be_written_in_yaml() {
    let text = "
stage: prefer-new
old: {servers: [cache0, cache1, cache2], behaviors: {ketama_weighted: true}}
new:
  servers: [cache0, cache1, cache2]
  behaviors:
    ketama_weighted: true
new_addresses:
  cache1: 127.0.1.9:11211
";
    let read = read("written.yaml", text).unwrap();
    check_same(&read, &new_hardware(Stage::PreferNew));
}

const GOOD: &str = r#"format = 1
stage = "read-old"
[old]
servers = ["cache0", "cache1"]
[new]
servers = [
  "cache0",
  "cache2",
]
[new_addresses]
cache0 = "127.0.1.8"
cache2 = "127.0.1.9"
"#;

#[test]
fn a_fault_is_reported_with_its_line() {
    read("faulty.toml", GOOD).unwrap();
    let mut misreported = Vec::new();
    for (good, bad, line, mention) in [
        ("1\nstage", "2\nlater_field = 1\nstage", 1, "upgrade"),
        ("read-old", "halfway", 2, "stage \"halfway\""),
        ("\"read-old\"", "3", 2, "stage"),
        ("\"read-old\"", "= 3", 2, ""),
        ("stage = \"read-old\"", "", 1, "stage is missing"),
        ("[old]\nservers", "old", 3, "give a table"),
        ("servers = [\"", "severs = [\"", 4, "\"servers\"?"),
        ("\"cache2\",", "\"cache2:port\",", 8, "port"),
        (
            "[new_addresses]",
            "[new_adresses]",
            10,
            "\"new_addresses\"?",
        ),
        ("cache2 =", "cache1 =", 12, "server \"cache1\""),
        ("127.0.1.8", "127.0.1.8:port", 11, "port \"port\""),
        ("\"127.0.1.9\"", "9", 12, "new_addresses"),
    ] {
        let error = read("faulty.toml", &GOOD.replacen(good, bad, 1)).expect_err(bad);
        let message = error.to_string();
        if !message.contains(&format!("faulty.toml:{line}: ")) || !message.contains(mention) {
            misreported.push(message);
        }
    }
    assert!(misreported.is_empty(), "{misreported:#?}");
}

#[test]
fn a_file_of_another_kind_is_refused() {
    let message = |name, text| read(name, text).unwrap_err().to_string();
    assert!(message("list.json", "[1]").contains("list.json:1: "));
    assert!(message("cluster.toml", "servers = ['cache0']").contains("\"servers\""));
    let random = GOOD.replace("[new]", "[new]\nbehaviors.distribution = 'random'");
    assert!(message("random.toml", &random).contains("random.toml: new: the random"));
    let absent = Resize::from_file(&Scratch::named("absent.toml").0);
    assert_eq!(absent.unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn a_save_that_fails_leaves_the_file_as_it_was() {
    let custom = Cluster::builder().servers(["cache0"]);
    let custom = custom.behavior("hash", CustomHash::new(|_| 0)).build();
    let resize = Resize::new(&ring(3), &custom.unwrap(), Stage::Old).unwrap();
    let file = Scratch::named("kept.toml");
    fs::write(&file.0, GOOD).unwrap();
    let message = resize.save(&file.0).unwrap_err().to_string();
    assert!(message.contains("custom hash"), "{message}");
    assert_eq!(fs::read_to_string(&file.0).unwrap(), GOOD);
}

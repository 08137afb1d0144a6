//! Which resize or cluster a running host may take after the one that it has.

use shardhash::{Change, Char, Cluster, Resize, Side, Stage};

use super::{new_hardware, ring};
use crate::hosts;

fn growing(from: usize, to: usize, stage: Stage) -> Resize {
    Resize::new(&ring(from), &ring(to), stage).unwrap()
}

/// The stages, by name, for which a step is allowed.
fn allowed(step: impl Fn(Stage) -> shardhash::Result<()>) -> String {
    let stages = Stage::ALL.iter().filter(|&&stage| step(stage).is_ok());
    Vec::from_iter(stages.map(|stage| stage.name())).join(" ")
}

#[test]
fn a_host_goes_only_to_a_neighbouring_stage() {
    for resize in [growing(3, 4, Stage::Old), new_hardware(Stage::Old)] {
        let at = |stage| resize.clone().at(stage);
        for (from, expected) in [
            (Stage::Old, "old read-old"),
            (Stage::ReadOld, "old read-old prefer-old"),
            (Stage::PreferOld, "read-old prefer-old prefer-new"),
            (Stage::PreferNew, "prefer-old prefer-new read-new"),
            (Stage::ReadNew, "prefer-new read-new new"),
            (Stage::New, "read-new new"),
        ] {
            assert_eq!(allowed(|to| at(from).check_next(&at(to))), expected);
        }
    }
}

#[test]
fn a_refusal_says_what_to_deploy() {
    let refusal = |from: Resize, to: Resize| from.check_next(&to).unwrap_err().to_string();
    let (at, plain) = (|s| growing(3, 4, s), |n| Resize::of_one(&ring(n)));
    assert!(refusal(at(Stage::ReadOld), at(Stage::New)).contains("deploy prefer-old first"));
    assert!(refusal(at(Stage::New), at(Stage::Old)).contains("deploy read-new first"));
    assert!(refusal(at(Stage::PreferOld), plain(3)).contains("stage old or new first"));
    assert!(refusal(plain(3), plain(4)).contains("the stages of a resize"));
}

#[test]
fn a_plain_cluster_adjoins_its_own_end_of_a_resize() {
    for (count, expected) in [(3, "old read-old"), (4, "read-new new"), (5, "")] {
        let (plain, at) = (Resize::of_one(&ring(count)), |s| growing(3, 4, s));
        assert_eq!(allowed(|stage| plain.check_next(&at(stage))), expected);
        assert_eq!(allowed(|stage| at(stage).check_next(&plain)), expected);
    }
}

#[test]
fn one_resize_leads_to_the_next_only_between_changes() {
    for (from, expected) in [
        (Stage::New, "old read-old"),
        (Stage::ReadNew, "old"),
        (Stage::PreferNew, ""),
        (Stage::Old, ""),
    ] {
        let first = growing(3, 4, from);
        assert_eq!(allowed(|to| first.check_next(&growing(4, 5, to))), expected);
    }
    // Two hosts would each delete where the other doesn't.
    let begun = growing(3, 4, Stage::ReadOld);
    assert_eq!(allowed(|to| begun.check_next(&growing(3, 5, to))), "old");
}

#[test]
fn new_hardware_under_the_same_names_takes_every_stage() {
    let plain = Resize::of_one(&ring(3));
    let begins = allowed(|stage| plain.check_next(&new_hardware(stage)));
    assert_eq!(begins, "old read-old");
    // At the end, the names lead to the new hardware.
    let ends = allowed(|stage| new_hardware(stage).check_next(&plain));
    assert_eq!(ends, "old read-old new");
}

#[test]
fn an_address_cannot_change_during_a_resize() {
    for side in [Side::Old, Side::New] {
        let resize = new_hardware(Stage::PreferOld);
        let edited = |to| new_hardware(to).with_addresses(side, [("cache1", "127.0.1.8")]);
        assert_eq!(allowed(|to| resize.check_next(&edited(to).unwrap())), "");
    }
}

#[test]
fn a_cluster_may_be_respelled_but_not_put_keys_elsewhere() {
    let follows = |one, other| Resize::of_one(one).check_next(&Resize::of_one(other));
    let reversed = Vec::from_iter(hosts(3).into_iter().rev());
    let (cluster, reversed) = (ring(3), crate::with(&reversed, "ketama_weighted"));
    follows(&cluster, &reversed).unwrap();
    let prefixed = cluster.changed(&Change::new().behavior("namespace", "app:"));
    assert!(follows(&cluster, &prefixed.unwrap()).is_err());
}

#[test]
fn a_change_that_moves_only_unusual_keys_is_seen() {
    let follows = |one, other| Resize::of_one(&one).check_next(&Resize::of_one(&other));
    for count in 2..6 {
        let cluster = Cluster::new(hosts(count)).unwrap();
        let [signed, unsigned] = [Char::Signed, Char::Unsigned].map(|c| cluster.with_char(c));
        assert!(follows(signed, unsigned).is_err(), "{count}");

        let pool = super::of_client("twemproxy", count);
        for tag in ["{}", "[]", "$$"] {
            let tagged = pool.changed(&Change::new().behavior("hash_tag", tag));
            assert!(
                follows(pool.clone(), tagged.unwrap()).is_err(),
                "{count} {tag}"
            );
        }
    }
}

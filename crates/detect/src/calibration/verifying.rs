//! `verify` on a simulated cluster, with the right configuration and with one that has a slip.

use fastrand::Rng;
use shardhash_core::Server;

use super::world::{Client, Kind, World};
use crate::MOST_WRONG;
use crate::coverage::{Coverage, Geometry, Missing, NewestKeys, StoredKey, Writes};

/// How many configurations had every key in place, and what was falsely said of them.
pub(super) fn check(world: &World) -> (u32, Option<String>) {
    let truth = world.truth();
    if truth.stranger.is_some() || world.clients.len() > 1 && world.kind != Kind::LongerList {
        return (0, None);
    }
    let is_given = |at: &usize| truth.holders[*at] < world.given.len();
    let kept = Vec::from_iter((0..truth.servers.len()).filter(is_given));
    let (mut servers, holders): (Vec<_>, Vec<_>) = kept
        .iter()
        .map(|&at| (truth.servers[at].clone(), truth.holders[at]))
        .unzip();
    let build = |servers: &[Server]| {
        Client::new(&truth.candidate, servers, &holders, &truth.settings.prefix)
    };
    let right = build(&servers).and_then(|client| coverage(world, &client));
    match (
        right.map(|right| right.missing),
        world.kind.lacks_a_server(),
    ) {
        (Some(Missing::RuledOut), true) => {
            return (1, Some("verify called the list whole".to_owned()));
        }
        (Some(Missing::Shown(share)), false) => {
            return (1, Some(format!("verify missed {share} of the keys")));
        }
        _ => {}
    }
    let mut random = Rng::with_seed(world.seed);
    let at = random.usize(..servers.len());
    let (own, weight) = (servers[at].clone(), servers[at].weight());
    servers[at] = match random.u8(..3) {
        0 => Server::new("cache.internal", own.port(), weight).unwrap(),
        1 => own.with_weight(2 * weight),
        _ => own.with_weight(weight + 1),
    };
    let wrong = build(&servers).filter(|wrong| {
        !world.kind.lacks_a_server() && world.difference(wrong, truth) > MOST_WRONG
    });
    let wrong = wrong.and_then(|client| coverage(world, &client));
    let passes = wrong
        .is_some_and(|found| !found.leaves_doubt && !matches!(found.missing, Missing::Shown(_)));
    (
        u32::from(right.is_some()) + u32::from(wrong.is_some()),
        passes.then(|| "verify passed a slip without a doubt".to_owned()),
    )
}

/// `None` if `verify` would find a misplaced key or an empty server.
fn coverage(world: &World, client: &Client) -> Option<Coverage> {
    let geometry = Geometry::new(client.settings.cluster.placement(), client.servers.len());
    let (mut newest, mut has_turnover) = (Vec::new(), false);
    for (holder, own) in world.held.iter().enumerate() {
        let (mut keys, mut writes) = (Vec::new(), Writes::default());
        for held in own {
            let key = &held.key[client.settings.prefix.len()..];
            (client.holder(str::from_utf8(key).unwrap()) == holder).then_some(())?;
            keys.push(StoredKey {
                key,
                idle: held.idle,
                cas: held.cas,
                is_in_place: true,
            });
            writes.add(held.cas);
        }
        keys.first()?;
        has_turnover |= writes.show_turnover(None);
        newest.push(NewestKeys::among(world.given.len()));
        newest[holder].add(&geometry, &keys);
    }
    let total = world.held.iter().map(Vec::len).sum();
    Some(Coverage::of(
        &geometry,
        &NewestKeys::take_all(newest.iter_mut()),
        total,
        has_turnover,
    ))
}

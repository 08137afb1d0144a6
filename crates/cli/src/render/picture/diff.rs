//! What a change moves.

use shardhash_core::Cluster;
use shardhash_placement::NO_SERVER;

use super::svg::{GREY, INK, Picture};
use super::{BAR, LEFT, ROWS, centred_rows, colour, ring_points};
use crate::render::movement::Movement;
use crate::render::report::{counted, percent};

pub(crate) fn diff(movement: &Movement) -> Picture {
    let side = |cluster: &Cluster| {
        let servers = cluster.servers();
        format!(
            "{} under {}",
            counted(servers.len() as u64, "server"),
            cluster.client()
        )
    };
    let (old, new, basis) = (
        side(movement.old),
        side(movement.new),
        movement.basis.text(),
    );
    let mut title = movement.headline();
    if let Some(moved) = movement.diff.moved_by_name {
        title += &format!("; {} by name", percent(moved));
    }
    let mut picture = Picture::new(&title, &format!("From {old} to {new}; {basis}"));
    picture.hub(&percent(movement.diff.moved), "of the keys move");
    match common_ring(movement) {
        Some(arcs) => rings(&mut picture, &arcs),
        None => sectors(&mut picture, movement),
    }

    let mut address_changes = movement.most_affected();
    address_changes.truncate(ROWS);
    let lengths = address_changes
        .iter()
        .flat_map(|(_, a)| [a.before, a.after]);
    let scale = BAR / lengths.flatten().fold(f64::EPSILON, f64::max);
    for (y, &(number, address_change)) in centred_rows(address_changes.len())
        .into_iter()
        .zip(&address_changes)
    {
        let before = address_change.before.map_or("added".to_owned(), percent);
        let after = address_change.after.map_or("removed".to_owned(), percent);
        let y = picture.row(y, address_change.server, &format!("{before} → {after}"));
        let length = |share: Option<f64>| scale * share.unwrap_or(0.0);
        picture.rect((LEFT, y), (length(address_change.before), 5.0), GREY);
        // A stub of colour is left to tell which arcs were a removed server's.
        picture.rect(
            (LEFT, y + 6.0),
            (length(address_change.after).max(4.0), 9.0),
            &colour(number),
        );
    }
    let listed = match movement.address_changes.len() {
        all if all > ROWS => format!("Listed: the {ROWS} most affected of {all} servers."),
        _ => String::new(),
    };
    picture.caption(
        LEFT,
        ["Each server's share before, in grey, and after.", &listed],
    );
    picture
}

/// If both sides are rings of one hash: each arc's length, and its address's number before and after.
fn common_ring(movement: &Movement) -> Option<Vec<(f64, (u32, u32))>> {
    let (old, new) = (movement.old.placement(), movement.new.placement());
    let has_ring = |cluster| !ring_points(cluster).is_empty();
    if !(old.hashes_like(new) && has_ring(movement.old) && has_ring(movement.new)) {
        return None;
    }
    let ((old, space), (new, _)) = (old.arcs()?, new.arcs()?);
    let arcs = old.over(0..space).flat_map(|(run, before)| {
        new.over(run).map(move |(run, after)| {
            let length = (run.end - run.start) as f64 / space as f64;
            (length, movement.address_numbers.of(before, after))
        })
    });
    Some(arcs.collect())
}

fn rings(picture: &mut Picture, arcs: &[(f64, (u32, u32))]) {
    let address_number = |number: u32| (number != NO_SERVER).then_some(number);
    let before = arcs
        .iter()
        .map(|&(length, (old, _))| (length, address_number(old)));
    let after = arcs
        .iter()
        .map(|&(length, (_, new))| (length, address_number(new)));
    let moved = arcs
        .iter()
        .map(|&(length, (old, new))| (length, (old != new).then_some(0)));
    let whole = picture.band(112.0..144.0, before, colour)
        & picture.band(150.0..182.0, after, colour)
        & picture.band(190.0..214.0, moved, |_| INK.to_owned());
    let order = match whole {
        true => "Clockwise from hash 0.",
        false => "Clockwise from hash 0; sampled where there are too many arcs.",
    };
    let bands = "From inside: the ring before, the ring after, and the arcs that move.";
    picture.caption(30.0, [bands, order]);
}

fn sectors(picture: &mut Picture, movement: &Movement) {
    let address_changes = || movement.address_changes.iter();
    let before = (0..).zip(address_changes());
    let before =
        before.map(|(number, address_change)| (address_change.before.unwrap_or(0.0), Some(number)));
    let leaving = address_changes().flat_map(|address_change| {
        let share = address_change.before.unwrap_or(0.0);
        // A sampled loss can come out a little above an exact share.
        let fit = (share / address_change.loses).min(1.0);
        let targets = address_change.targets.iter();
        let targets = targets.map(move |&(target, moved)| (fit * moved, Some(target)));
        targets.chain([(share - address_change.loses, None)])
    });
    picture.band(112.0..160.0, before, colour);
    picture.band(168.0..214.0, leaving, colour);
    let outside = "Outside: the part that leaves, in the colour of its new server.";
    picture.caption(30.0, ["Inside: each server's share before.", outside]);
}

//! The ring and each server's share of it.

use shardhash_core::{Balance, Cluster, sort};

use super::svg::{FAINT, GREY, INK, Picture};
use super::{BAR, LEFT, RIGHT, ROWS, centred_rows, colour, ring_points};
use crate::render::report::{Basis, counted, percent};

/// The most columns in the chart of all servers.
const COLUMNS: usize = 140;

pub(crate) fn balance(cluster: &Cluster, balance: &Balance, basis: Basis) -> Picture {
    let servers = cluster.servers().len();
    let title = format!(
        "{} under {}",
        counted(servers as u64, "server"),
        cluster.client()
    );
    let mut picture = Picture::new(&title, &format!("The shares are {}", basis.text()));
    wheel(&mut picture, cluster, balance);

    let ratio = |at: usize| match balance.servers[at].expected {
        0.0 => 1.0,
        expected => balance.servers[at].share / expected,
    };
    let mut order: Vec<usize> = (0..servers).collect();
    let highest = order.iter().map(|&at| ratio(at)).fold(0.0, f64::max);
    picture.hub(&format!("{highest:.2}×"), "highest share ÷ expected");
    let mut baselines = centred_rows(servers.min(ROWS));
    let mut listed = "";
    if servers > ROWS {
        sort::by(&mut order, |&a, &b| ratio(b).total_cmp(&ratio(a)));
        let ratios: Vec<f64> = order.iter().map(|&at| ratio(at)).collect();
        profile(&mut picture, &ratios);
        order.drain(ROWS / 2..servers - ROWS / 2);
        baselines = (0..ROWS).map(|row| 108.0 + 31.0 * row as f64).collect();
        listed = "Listed: the fullest and the emptiest for their weights.";
    }
    let lengths = order
        .iter()
        .map(|&at| balance.servers[at].share.max(balance.servers[at].expected));
    let scale = BAR / lengths.fold(f64::EPSILON, f64::max);
    for (y, &at) in baselines.into_iter().zip(&order) {
        let (share, expected) = (balance.servers[at].share, balance.servers[at].expected);
        let y = picture.row(y, &cluster.servers()[at], &percent(share));
        picture.rect((LEFT, y), (scale * share, 9.0), &colour(at as u32));
        picture.rect((LEFT + scale * expected - 1.0, y - 2.0), (2.0, 13.0), INK);
    }
    picture.caption(
        LEFT,
        [
            "The dark mark is the share expected from the weight.",
            listed,
        ],
    );
    picture
}

fn wheel(picture: &mut Picture, cluster: &Cluster, balance: &Balance) {
    let sectors = (0..)
        .zip(balance.servers.iter().map(|row| &row.share))
        .map(|(at, &share)| (share, Some(at)));
    let points = ring_points(cluster);
    let Some((arcs, space)) = cluster.placement().arcs().filter(|_| !points.is_empty()) else {
        picture.band(125.0..205.0, sectors, colour);
        let lines = [
            "Each server's share. No ring spreads these keys,",
            "so there are no points or arcs to draw.",
        ];
        return picture.caption(30.0, lines);
    };
    let arcs = arcs.over(0..space);
    let arcs = arcs.map(|(run, owner)| ((run.end - run.start) as f64 / space as f64, Some(owner)));
    let whole = picture.band(160.0..202.0, arcs, colour);
    picture.band(112.0..146.0, sectors, colour);
    let count = counted(points.len() as u64, "point");
    let outside = match picture.ticks(205.0..214.0, &points) && whole {
        true => format!("Outside: the ring's {count} and their arcs, clockwise from hash 0."),
        false => format!("Outside: the ring of {count}, sampled, clockwise from hash 0."),
    };
    picture.caption(30.0, [&outside, "Inside: each server's share."]);
}

/// Every server's ratio of share to expected share, which come highest first.
fn profile(picture: &mut Picture, ratios: &[f64]) {
    const BASE: f64 = 518.0;
    const HEIGHT: f64 = 76.0;
    let label = format!("Share ÷ expected of all {}; the line is 1", ratios.len());
    picture.text((LEFT, BASE - HEIGHT - 9.0), "start", 12, FAINT, &label);
    let range = format!("{:.2} to {:.2}", ratios[0], ratios[ratios.len() - 1]);
    picture.text((RIGHT, BASE - HEIGHT - 9.0), "end", 12, INK, &range);
    let (columns, scale) = (ratios.len().min(COLUMNS), HEIGHT / ratios[0].max(1.0));
    let width = BAR / columns as f64;
    for column in 0..columns {
        let height = scale * ratios[column * (ratios.len() - 1) / (columns - 1)];
        let corner = (LEFT + width * column as f64, BASE - height);
        picture.rect(corner, (0.8 * width, height), GREY);
    }
    picture.rect((LEFT, BASE - scale), (BAR, 1.0), INK);
}

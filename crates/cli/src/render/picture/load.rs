//! Each server's share of the keys, the bytes and the requests, beside its placement's.

use shardhash_core::sort;
use shardhash_live::Load;

use super::svg::{INK, Picture};
use super::{BAR, LEFT, ROWS, centred_rows, colour};
use crate::render::load::measures;
use crate::render::report::{counted, cut_in_the_middle, percent};

/// The subtitle has room for so many characters.
const LONGEST_CAUSE: usize = 140;

pub(crate) fn load(found: &Load, is_watched: bool) -> Picture {
    let measures = measures(found);
    let share = |measure: usize, at: usize| measures[measure][at].unwrap_or(0.0);
    let count = found.servers.len();
    let cause = found.to_string();
    let cause = cut_in_the_middle(cause.split(". ").next().unwrap_or_default(), LONGEST_CAUSE);
    let mut picture = Picture::new(
        &format!("The load of {}", counted(count as u64, "server")),
        &cause,
    );
    for (measure, radii) in [112.0..138.0, 144.0..170.0, 176.0..202.0]
        .into_iter()
        .enumerate()
    {
        picture.band(
            radii,
            (0..count).map(|at| (share(measure, at), Some(at as u32))),
            colour,
        );
    }
    let requests = if is_watched { "requests" } else { "gets" };
    let rings = format!("From the inside: keys, bytes and {requests}.");
    picture.caption(30.0, ["Each server's share, clockwise.", &rings]);

    let most = |at: usize| (0..3).map(|measure| share(measure, at)).fold(0.0, f64::max);
    let ratio = |at: usize| most(at) / found.servers[at].expected.max(f64::EPSILON);
    let mut order = Vec::from_iter((0..count).filter(|&at| found.servers[at].expected > 0.0));
    sort::by(&mut order, |&a, &b| ratio(b).total_cmp(&ratio(a)));
    order.truncate(ROWS);
    let highest = order.first().map_or(0.0, |&at| ratio(at));
    picture.hub(&format!("{highest:.2}×"), "highest share ÷ due");
    let lengths = order
        .iter()
        .map(|&at| most(at).max(found.servers[at].predicted));
    let scale = BAR / lengths.fold(f64::EPSILON, f64::max);
    for (y, &at) in centred_rows(order.len()).into_iter().zip(&order) {
        let figures =
            [0, 1, 2].map(|measure| measures[measure][at].map_or("-".to_owned(), percent));
        let y = picture.row(y, &found.servers[at].server, &figures.join(" · "));
        for measure in 0..3 {
            let corner = (LEFT, y + 7.0 * measure as f64);
            picture.rect(
                corner,
                (scale * share(measure, at), 5.5),
                &colour(at as u32),
            );
        }
        picture.rect(
            (LEFT + scale * found.servers[at].predicted - 1.0, y - 2.0),
            (2.0, 23.0),
            INK,
        );
    }
    let bars = format!("The hottest first, with bars for keys, bytes and {requests}.");
    picture.caption(
        LEFT,
        [
            &bars,
            "The dark mark is the share that the placement predicts.",
        ],
    );
    picture
}

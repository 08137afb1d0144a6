//! Proposes the weights that give a ring's servers the numbers of points that the keys show.

use std::ops::RangeInclusive;

use super::point_counts::{Placed, PossiblePoints, middle};
use super::shortlist::Shortlist;
use crate::listing;
use crate::sample::Sample;
use crate::writer::Writer;

/// The weights of the heaviest server that are tried before the points are matched one by one.
const ROUND: RangeInclusive<u32> = 1..=64;

/// Weights that are this near to whole numbers, as a root mean square, may well be the true ones,
/// even if keys of an earlier list favour others. By chance they are 0.29 away.
const NEARLY_WHOLE: f64 = 0.12;

/// The most that any client takes.
const HEAVIEST: f64 = 60_000.0;

/// A server with so many times fewer points than is usual has as good as none.
const ABSENT: u32 = 30;

/// More keys than these add time, and nothing else.
const MOST_KEYS_A_POINT: usize = 40;

pub(super) fn offer<'a>(
    writer: &Writer<'a>,
    sample: &Sample,
    to: &mut Shortlist<'a, '_>,
) -> Option<()> {
    let mut counts = point_counts(writer, sample)?;
    // A server that has next to no points was not on the list that wrote these keys.
    let usual = counts.iter().map(middle).sum::<u32>() / counts.len() as u32;
    let is_absent = |at: usize| ABSENT * counts[at].end() < usual;
    let mut writer = writer.clone();
    if (0..counts.len()).any(is_absent) {
        let present = (0..counts.len()).filter(|&at| !is_absent(at));
        writer = writer.relisted(present.map(|at| writer.listing[at].clone()).collect())?;
        counts = point_counts(&writer, sample)?;
    }
    let Some(unit) = writer.entry.points_a_weight else {
        return share_out(&writer, &counts, to);
    };
    let nearest = |range| ((middle(range) + unit / 2) / unit).max(1);
    to.offer(writer.relisted(listing::weighted(
        &writer.listing,
        counts.iter().map(nearest),
    ))?);
    Some(())
}

fn point_counts(writer: &Writer, sample: &Sample) -> Option<Vec<RangeInclusive<u32>>> {
    let slotted = writer.entry.candidate.slotted_ring;
    let (points, turn) = match slotted {
        Some(ring) => {
            let weights = writer.listing.iter().map(|l| l.server.weight() as usize);
            (weights.sum::<usize>() * ring.points_a_weight as usize, 0)
        }
        None => writer
            .placement()
            .ring()
            .map(|ring| (ring.points.len(), ring.turn))?,
    };
    let first = sample.first(MOST_KEYS_A_POINT * points);
    let sample = first.behind(writer.prefix());
    let hashes = writer.placement().hashes(&sample.keys)?.into_iter();
    let placed = |(hash, holder)| Placed {
        place: slotted.map_or(hash ^ turn, |ring| ring.place(hash)),
        holder,
    };
    let mut keys: Vec<Placed> = hashes.zip(sample.holders()).map(placed).collect();
    keys.sort_unstable();
    let mut counts =
        PossiblePoints::new(writer, points, turn, &keys, sample.servers)?.counts(&keys);
    // An empty server shows only in its holes, so it has about as many points as it can have.
    let sizes = sample.sizes();
    for (range, _) in counts
        .iter_mut()
        .zip(&writer.listing)
        .filter(|row| sizes[row.1.holder as usize] == 0)
    {
        *range = range.end() - range.end() / 20..=*range.end();
    }
    Some(counts)
}

/// For a ring whose servers share its points by weight: offers ever larger weights, until they
/// give each server its `wanted` number of points.
fn share_out<'a>(
    writer: &Writer<'a>,
    wanted: &[RangeInclusive<u32>],
    to: &mut Shortlist<'a, '_>,
) -> Option<()> {
    // How many points each server then lacks; `None` once none does.
    let mut offer = |weights: &[f64]| {
        let squares: f64 = weights
            .iter()
            .map(|weight| (weight - weight.round()).powi(2))
            .sum();
        let weights = weights.iter().map(|weight| (weight.round() as u32).max(1));
        let built = writer.relisted(listing::weighted(&writer.listing, weights))?;
        let mut counts = vec![0; wanted.len()];
        for point in built.placement().ring()?.points {
            counts[point.owner as usize] += 1;
        }
        if squares < NEARLY_WHOLE.powi(2) * wanted.len() as f64
            && to.favoured.len() < ROUND.count() / 8
        {
            to.favoured.push(built.clone());
        }
        to.offer(built);
        let lack = |(range, count): (&RangeInclusive<u32>, u32)| {
            f64::from(count.clamp(*range.start(), *range.end())) - f64::from(count)
        };
        let lacks: Vec<f64> = wanted.iter().zip(counts).map(lack).collect();
        lacks.iter().any(|&lack| lack != 0.0).then_some(lacks)
    };
    // Counts are rounded down, by up to a digest's four points.
    let sizes = Vec::from_iter(
        wanted
            .iter()
            .map(|range| f64::from(middle(range).max(1)) + 1.5),
    );
    let heaviest = sizes.iter().copied().fold(0.0, f64::max);
    let scaled = |scale: f64| Vec::from_iter(sizes.iter().map(|size| size * scale));
    // Weights up to twice the first that fit are as likely, and may part from those on a resize.
    let mut first = None;
    for weight in ROUND {
        if first.is_some_and(|first| weight > 2 * first) {
            break;
        }
        // One count is not exact, so the scale is corrected by all the others.
        let rough = scaled(f64::from(weight) / heaviest);
        if offer(&scaled(
            rough.iter().map(|w| w.round()).sum::<f64>() / sizes.iter().sum::<f64>(),
        ))
        .is_none()
        {
            first = first.or(Some(weight));
        }
    }
    if first.is_some() {
        return Some(());
    }
    // Then in sixteenths of a point, with steps that shrink.
    let scale = (HEAVIEST / heaviest).min(16.0);
    let mut weights = scaled(scale);
    for round in (0..40).map(f64::from) {
        let lacks = offer(&weights)?;
        for (weight, lack) in weights.iter_mut().zip(lacks) {
            *weight += lack.clamp(-2.0, 2.0) * scale / (1.0 + round / 8.0);
        }
    }
    Some(())
}

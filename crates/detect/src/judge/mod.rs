//! From the best hypothesis to a verdict: whether it is the only one, and good enough to be true.

mod conclusion;
mod history;
mod rivals;
mod shape;
mod strays;

use shardhash_core::{Char, Result, Server};

pub(crate) use self::conclusion::{Conclusion, Why};
use self::strays::Strays;
use crate::coverage::{Coverage, Geometry, Missing, Seen};
use crate::listing::Listed;
use crate::model::cost;
use crate::model::interleaving::Turns;
use crate::propose::variants::KEYS_A_WEIGHT;
use crate::sample::Sample;
use crate::search::Search;
use crate::writer::Writer;
use crate::{DECISIVE, MOST_STRAYS, Shape};

/// A server with this share of the keys has as good as all.
const NEARLY_ALL: f64 = 0.98;

pub(crate) fn conclude(search: &Search) -> Result<Conclusion> {
    let (sample, sizes) = (search.sample, search.sample.sizes());
    let empty = search
        .space
        .up
        .iter()
        .filter(|listed| sizes[listed.holder as usize] == 0);
    let mut found = Conclusion {
        keys: sample.len(),
        empty: empty.map(|listed| listed.server.clone()).collect(),
        copies: sample.copies(),
        ..Conclusion::default()
    };
    found.why = match search.space.up.len() {
        1 => Some(Why::OneServer),
        _ if search.score < DECISIVE => Some(no_writer(search, &mut found)?),
        _ => judge_writers(search, &mut found)?,
    };
    Ok(found)
}

fn judge_writers(search: &Search, found: &mut Conclusion) -> Result<Option<Why>> {
    let history = history::History::of(search);
    let current = search.sample.subset(|at| !history.leftovers[at]);
    let writers = Vec::from_iter(history.in_use.iter().map(|&at| &search.pool[at].writer));
    let hits = search.explained_by(history.in_use.iter().copied());
    let hits = Vec::from_iter(
        hits.iter()
            .zip(&history.leftovers)
            .filter(|row| !row.1)
            .map(|row| *row.0),
    );
    (found.keys, found.explained) = (current.len(), hits.iter().filter(|&&hit| hit).count());
    (found.leftovers, found.unused_for) = (search.sample.len() - current.len(), history.unused_for);
    found.earlier = history.earlier.map(|writer| writer.settings.clone());
    (found.copies, found.writers) = (current.copies(), writers.len());

    let (main, mut near) = (writers[0], rivals::near(search, history.in_use[0]));
    let reversed = rivals::empties_reversed(main, &search.sample.sizes());
    near.extend(&reversed);
    let geometry = Geometry::new(main.placement(), main.holders().len());
    let coverage = coverage(search, main, &geometry, &current, history.holes_from);
    let strays = strays::judge(&writers, &geometry, &current, &hits, coverage);
    if writers.len() == 1 {
        (found.placements, found.same_after_resize) = rivals::group(search, &near)?;
    } else {
        for &at in &history.in_use {
            let (placements, _) = rivals::group(search, &rivals::near(search, at))?;
            found.placements.extend(placements.into_iter().take(1));
        }
    }

    let is_foreign = |key: &&&[u8]| writers.iter().all(|w| !key.starts_with(w.prefix()));
    let foreign = current.keys.iter().filter(is_foreign).count();
    let are_few = (found.keys - found.explained) as f64 <= MOST_STRAYS * found.keys as f64;
    let missing = match writers.iter().find(|writer| !writer.is_complete()) {
        Some(longer) => Missing::Shown(rivals::unlisted_share(longer)),
        // Whatever one writer gets wrong leaves holes among its keys.
        None if writers.len() > 1 || strays != Strays::Harmless => Missing::NO_TELLING,
        None => coverage.missing,
    };
    let fewest = Coverage::needed(main.holders().len(), geometry.is_ring());
    let has_weights = cost::has_fitted_weights(main, &search.space.given) && geometry.is_ring();
    let needed = fewest.max(if has_weights {
        (KEYS_A_WEIGHT * main.listing.len()) as f64
    } else {
        0.0
    });
    let too_few = match coverage.is_clumped() {
        true => Why::ClumpedKeys {
            worth: coverage.worth,
        },
        false => Why::FewKeys { needed },
    };
    let is_trusted = are_few && !matches!(strays, Strays::Systematic(_));
    found.missing = Some(missing).filter(|_| is_trusted && writers.len() == 1);
    let shape = |writer: &Writer| Shape::of(writer, &search.space.hashes);
    let is_agreed =
        main.is_complete() && is_trusted || near.iter().all(|rival| shape(rival) == shape(main));
    found.shape = shape(main).filter(|_| writers.len() == 1 && is_agreed);

    let over = search
        .best
        .iter()
        .copied()
        .filter(|at| !history.in_use.contains(at));
    let old = search.explained_by(over);
    let turns = search.turns(&history.in_use, |key| old[key]);
    let own = coverage.worth * found.keys as f64 / found.explained.max(1) as f64;
    Ok(Some(match (strays, missing) {
        (_, Missing::Shown(_))
            if !main.is_complete() && near.iter().any(|rival| rival.is_complete()) =>
        {
            Why::Ambiguous(None)
        }
        (_, Missing::Shown(share)) if is_trusted && own >= fewest => {
            found.missing = Some(missing);
            let is_listed = |s: &&Server| {
                main.listing
                    .iter()
                    .any(|l| l.server.address() == s.address())
            };
            let empty = found.empty.iter().find(is_listed).cloned();
            Why::MissingServer { share, empty }
        }
        (Strays::Systematic(suspect), _) if own >= fewest => Why::NearMiss {
            suspect: suspect.map(|holder| search.space.given[holder as usize].server.clone()),
        },
        _ if own < needed => too_few,
        _ if !are_few => Why::UnexplainedKeys { foreign },
        (Strays::Unclear, _) => Why::UnclearStrays,
        _ if turns.iter().copied().any(Turns::show_a_patch) => Why::NearMiss { suspect: None },
        _ if !turns.iter().copied().all(Turns::show_two_writers) => too_few,
        // Under jump hashing, the last server's keys look like those of a list of that one alone.
        _ if writers.len() > 1 && writers.iter().any(|w| w.holders().len() == 1) => {
            Why::Ambiguous(None)
        }
        _ if writers.len() > 1 => several(search, &history.in_use, &current),
        _ => match rivals::differing(search, history.in_use[0], &near, &current)? {
            Some(rival) => Why::Ambiguous(rival.is_complete().then(|| rival.settings.into())),
            None if rivals::has_untried_bits(main, &current) => Why::NarrowHashes,
            None => {
                let prefix = rivals::possible_prefix(main, &current).map(Why::PossiblePrefix);
                return Ok(prefix.or_else(|| history::idle_server(main, &current)));
            }
        },
    }))
}

/// What the keys in use can show about `writer`.
fn coverage(
    search: &Search,
    writer: &Writer,
    geometry: &Geometry,
    current: &Sample,
    holes_from: f32,
) -> Coverage {
    let own = current.behind(writer.prefix());
    let indexes = writer.placement().indexes_of_rewritten(&own.keys);
    let (predicted, has_ages) = (
        crate::writer::holders(indexes, &writer.listing),
        own.has_ages(),
    );
    let rows = (0..)
        .zip(&own.facts)
        .zip(predicted)
        .zip(geometry.marks(&own.keys));
    let mut seen = Vec::from_iter(rows.map(|(((id, facts), holder), mark)| {
        let (idle, is_in_place) = (has_ages.then_some(facts.idle), holder == facts.holder);
        (
            facts.rank.to_bits(),
            Seen {
                idle,
                is_in_place,
                mark,
                id,
            },
        )
    }));
    seen.sort_unstable_by_key(|(rank, key)| (*rank, key.id));
    let newer = seen.partition_point(|row| row.0 < holes_from.to_bits());
    let seen = Vec::from_iter(seen.into_iter().map(|row| row.1));
    let mut coverage = Coverage::of(geometry, &seen, seen.len(), search.space.has_turnover);
    if newer < seen.len() && geometry.modulus().is_none() {
        coverage.missing = Coverage::of(geometry, &seen[..newer], seen.len(), true).missing;
    }
    if search.space.has_outage {
        coverage.allow_for_outage();
    }
    coverage
}

/// For writers that together explain the keys, and none of which is over.
fn several(search: &Search, in_use: &[usize], current: &Sample) -> Why {
    let writers = Vec::from_iter(in_use.iter().map(|&at| &search.pool[at].writer));
    let (main, others) = (writers[0], &writers[1..]);
    // One client never puts a key on two servers, nor changes its mind from one day to the next.
    let could_be_one = |other: &&Writer| {
        let is_resize = other.listing.len() != main.listing.len() && other.is_same_client(main);
        !is_resize
            && rivals::is_reordering(main, other, current)
            && !history::take_turns(main, other, current)
    };
    if current.copies() == 0 && others.iter().any(could_be_one) {
        return Why::Reordered;
    }
    if others
        .iter()
        .all(|other| other.is_same_client(main) && other.listing == main.listing)
    {
        return Why::SeveralPrefixes;
    }
    let holders = Vec::from_iter(writers.iter().map(|writer| writer.holders()));
    let has_changed = |l: &&Listed| holders.iter().any(|own| !own.contains(&l.holder));
    let changed = search.space.up.iter().filter(has_changed);
    let changed = Vec::from_iter(changed.map(|listed| listed.server.clone()));
    let is_main = |other: &&Writer| other.is_same_client(main) && other.prefix() == main.prefix();
    if !changed.is_empty() && others.iter().all(is_main) {
        return Why::SeveralLists(changed);
    }
    Why::SeveralClients
}

/// For keys that no hypothesis explains better than chance.
fn no_writer(search: &Search, found: &mut Conclusion) -> Result<Why> {
    let (space, sample) = (search.space, search.sample);
    // Enough for a ring, which takes the most.
    let needed = Coverage::needed(space.up.len(), true);
    let full = sample
        .sizes()
        .iter()
        .position(|&size| size as f64 >= NEARLY_ALL * sample.len() as f64);
    if (sample.len() as f64) < needed {
        return Ok(Why::FewKeys { needed });
    }
    if let Some(holder) = full {
        // Such keys prove no settings, but some are known to do this. The plainest are named.
        let lopsided = space
            .entries
            .iter()
            .filter(|entry| entry.is_lopsided && entry.candidate.then.is_empty());
        let mut writers = Vec::from_iter(
            lopsided.filter_map(|entry| Writer::new(entry, Char::NATIVE, space.given.clone(), b"")),
        );
        writers.retain(|writer| {
            writer.agreement(sample).agreed as f64 >= NEARLY_ALL * sample.len() as f64
        });
        writers.dedup_by_key(|writer| writer.entry.candidate.client);
        found.placements = rivals::group(search, &Vec::from_iter(&writers))?.0;
        return Ok(Why::OneFullServer(space.given[holder].server.clone()));
    }
    found.shape = shape::find(space, sample)?;
    let worth = search.model.len() as f64;
    Ok(match found.shape.map(|shape| shape.table) {
        Some(crate::TableKind::Ring) => Why::UnknownNames,
        None if worth < needed => Why::ClumpedKeys { worth },
        _ => Why::UnknownClient,
    })
}

//! Is any host still at the last stage? A few seconds of all the servers' logs may show it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use shardhash_core::Result;

use super::report::{Hosts, HostsAnswer, listed};
use super::signs::{Followed, Moment, Signs, Telling, last_stage};
use super::step::Step;
use crate::Problem;
use crate::connection::TICK;
use crate::moving::job::MoveJob;
use crate::moving::log::Log;
use crate::moving::plain_connection::PlainConnection;
use crate::moving::survey::OUTDATED_NOTE;
use crate::moving::traffic::WATCHED_FOR;
use crate::progress::Watch;
use crate::workers::locked;

/// Each takes a thread and two connections.
const MOST_WATCHED: usize = 128;
/// How long a host may take from a write to its delete. No write counts in this last part.
const CLOSING: Duration = Duration::from_secs(1);
/// memcached can take a second to pass a line on.
const LONGEST_LAG: Duration = Duration::from_secs(2);
/// A read of a key that starts so marks a moment in a log.
const MARK: &str = "shardhash:mark:";

struct Watched<'a> {
    log: Log<'a>,
    server: PlainConnection<'a>,
    dropped_before: u64,
}

/// `holders` are each side's servers with keys that move. Those that are `gone` are not dialled.
pub(super) fn look(
    job: &MoveJob,
    step: Step,
    holders: &[BTreeSet<usize>; 2],
    gone: &BTreeSet<usize>,
    watch: Watch,
) -> Result<Hosts> {
    let all = &holders[0] | &holders[1];
    let chosen = Vec::from_iter(all.difference(gone).copied().take(MOST_WATCHED));
    let (mut logs, mut silent) = (Vec::new(), BTreeSet::new());
    // Every log is attached before any line counts, so that no delete falls before a window.
    for (at, attached) in job.in_parallel(&chosen, None, watch, |&at| (at, attach(job, at)))? {
        match attached {
            Ok(Some(watched)) => logs.push((at, Mutex::new(watched))),
            Ok(None) => drop(silent.insert(at)),
            Err(problem) => job.blame(at, problem),
        }
    }
    let (signs, end) = (
        Mutex::new(Signs::new(&job.routes, step)),
        Instant::now() + WATCHED_FOR,
    );
    let read = |(at, log): &(usize, Mutex<Watched>)| {
        let followed = follow(job, *at, &mut locked(log), &signs, end);
        Some((
            *at,
            followed.map_err(|problem| job.blame(*at, problem)).ok()?,
        ))
    };
    let followed = job.on_threads(MOST_WATCHED, &logs, None, watch, read)?;
    let followed = HashMap::from_iter(followed.into_iter().flatten());

    let (signs, others) = (
        locked(&signs),
        holders[step.other() as usize].iter().copied(),
    );
    let sign = signs.sign.clone();
    let sign = sign.or_else(|| signs.lone_write(&followed, others.clone()));
    if let Some(text) = sign.or_else(|| signs.read_of_other(&followed)) {
        return Ok(Hosts {
            answer: HostsAnswer::Sign,
            text,
        });
    }
    let (stage, last, telling) = (step.stage, last_stage(step), Telling::at(step));
    let is_torn = |at: &usize| followed.get(at).is_some_and(|log| !log.is_whole);
    let torn = BTreeSet::from_iter(all.iter().copied().filter(is_torn));
    let hiding = signs.hiding_reads(&followed);
    let ask = "ask your deploy tool";
    let doubt = if all.is_empty() {
        "no key moves, so it makes no difference".to_owned()
    } else if last.is_some_and(|last| stage.reads_other() && !last.reads_other()) {
        "the two stages write alike, so you can go on; such a host would show at the next stage"
            .to_owned()
    } else if !silent.is_empty() {
        let silent = listed(job, &silent);
        format!("`watch` is refused by {silent}, as under -W or with SASL; allow it, or {ask}")
    } else if !all.is_disjoint(gone) {
        format!("{} can't be reached; {ask}", listed(job, gone))
    } else if all.len() > MOST_WATCHED {
        format!(
            "only {MOST_WATCHED} of {} servers can be watched at once; {ask}",
            all.len()
        )
    } else if !torn.is_empty() {
        let torn = listed(job, &torn);
        format!("the log of {torn} left out lines or was late; run again, or {ask}")
    } else if signs.telling == 0 {
        let what = telling.name();
        format!("there were no {what} on keys that move; run again under traffic, or {ask}")
    } else if telling == Telling::Misses && !hiding.is_empty() {
        let hiding = listed(job, &hiding);
        format!("the log of {hiding} doesn't tell its reads from the deletes of other keys; {ask}")
    } else {
        let (count, what) = (signs.telling, telling.name());
        let text = format!(
            "no sign of a host that is not at {stage}, among {count} {what} on keys that move"
        );
        return Ok(Hosts {
            answer: HostsAnswer::NoSign,
            text,
        });
    };
    let whom = last.map_or(format!("at a stage other than {stage}"), |last| {
        format!("still at {last}")
    });
    let text = format!("the servers can't tell whether a host is {whom}: {doubt}");
    Ok(Hosts {
        answer: HostsAnswer::CannotTell,
        text,
    })
}

fn attach<'a>(job: &'a MoveJob, at: usize) -> Result<Option<Watched<'a>>, Problem> {
    let mut server = job.plain(at)?;
    let dropped_before = server.counters()?.dropped_lines;
    let log = Log::attach(job.negotiate(at)?)?;
    Ok(log.map(|log| Watched {
        log,
        server,
        dropped_before,
    }))
}

/// A log can start with lines from before it was attached, and lags behind. So the window's two
/// ends are marked in the log itself.
fn follow(
    job: &MoveJob,
    at: usize,
    Watched {
        log,
        server,
        dropped_before,
    }: &mut Watched,
    signs: &Mutex<Signs>,
    end: Instant,
) -> Result<Followed, Problem> {
    let [opening, closing] = [(); 2].map(|()| format!("{MARK}{:x}", fastrand::u64(..)));
    let before = server.counters()?;
    server.has(opening.as_bytes())?;
    let (mut opened_at, mut is_closing, mut is_closed) = (None, false, false);
    let mut deadline = end + LONGEST_LAG;
    while Instant::now() < deadline && locked(signs).sign.is_none() && !job.cancelled.load(Relaxed)
    {
        if !is_closing && Instant::now() >= end {
            server.has(closing.as_bytes())?;
            is_closing = true;
        }
        let Some(request) = log.next()? else {
            continue;
        };
        if request.key == opening.as_bytes() {
            opened_at = Some(request.serial);
        } else if request.key == closing.as_bytes() {
            // Earlier lines of the server's other threads may still follow.
            (is_closed, deadline) = (true, Instant::now() + TICK);
        } else if request.key != OUTDATED_NOTE && !request.key.starts_with(MARK.as_bytes()) {
            let moment = match opened_at {
                Some(serial) if request.serial > serial && !is_closed => {
                    if Instant::now() + CLOSING < end {
                        Moment::Within
                    } else {
                        Moment::Closing
                    }
                }
                _ => Moment::Outside,
            };
            locked(signs).add(at, request, moment);
        }
    }
    let after = server.counters()?;
    Ok(Followed {
        is_whole: opened_at.is_some() && is_closed && after.dropped_lines == *dropped_before,
        deletes_and_touches: (after.deletes_and_touches).saturating_sub(before.deletes_and_touches),
    })
}

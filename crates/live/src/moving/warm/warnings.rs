//! What a warm tells besides its counts.

use super::run::Run;
use crate::moving::job::MoveJob;
use crate::moving::journal::{Account, History};
use crate::moving::{ServerLoad, Warming};

pub(super) const CUT_SHORT: &str = "the journal breaks off, as after a kill or in a partial copy";

pub(super) fn of_restarts(job: &MoveJob, history: &History) -> Vec<String> {
    let then = history.runs.last().into_iter().flatten();
    let servers = job.routes.servers.iter().zip(&job.server_stats).zip(then);
    let restarted = servers.filter(|((_, now), then)| {
        let was_seen = **then != Default::default();
        was_seen && now.as_ref().is_ok_and(|now| now.process != then.process)
    });
    let warn = |((server, _), _)| format!("{server} has restarted since the last run");
    restarted.map(warn).collect()
}

/// `sign` shows that clients use them.
pub(super) fn of_leftovers(
    history: &History,
    report: &Warming,
    sign: Option<String>,
    may_be_swapped: bool,
) -> Vec<String> {
    let found = format!(
        "{} values that the journal doesn't know are on their new servers",
        report.leftovers
    );
    let is_cut_short = history.account == Some(Account::CutShort);
    let mut warnings = Vec::from_iter(is_cut_short.then(|| CUT_SHORT.to_owned()));
    warnings.push(match &sign {
        Some(sign) => format!("{found}, and are in use: {sign}"),
        None => format!("{found}, and may be outdated"),
    });
    if may_be_swapped {
        warnings.push(
            "nothing shows that clients have used the old cluster, so those may be the live values; \
             check that the cluster which the clients use today comes first"
                .to_owned(),
        );
    } else {
        let cause = match sign {
            Some(_) => {
                "check that the old cluster comes first, and leave other applications out \
                with a prefix. If clients have really switched"
            }
            None => "if clients have already switched",
        };
        warnings.push(format!(
            "{cause}, go on with --finish, which deletes those values; each then misses once"
        ));
    }
    warnings
}

/// `unnamed` counts the keys that no meta command can name.
pub(super) fn of_copying(run: &Run, report: &mut Warming, unnamed: u64) -> Vec<String> {
    let mut warnings = of_restarts(run.job, run.history);
    warnings.extend(of_room(run.job, &mut report.servers));
    if run.has_switched() {
        warnings.push(
            "keys that move have been written or deleted on their new servers, so clients use the \
             new cluster, and no more keys are copied: that could bring deleted ones back. Go on \
             with --finish once every client has switched"
                .to_owned(),
        );
    } else if report.withheld > 0 {
        warnings.push(format!(
            "{} keys are not copied, and will miss once, since {} new keys have been written where \
             only the new cluster looks. Nothing shows whether another application did that, or a \
             client that has switched, whose deletes a copy would undo",
            report.withheld, report.overwritten
        ));
    }
    warnings.extend(of_values(run.job, report.too_large, unnamed));
    warnings
}

/// Notes in each of the `gains` whether the server has room for it, and warns if it may not.
pub(in crate::moving) fn of_room(job: &MoveJob, gains: &mut [ServerLoad]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (load, server_stats) in gains.iter_mut().zip(&job.server_stats) {
        let server_stats = server_stats.as_ref().ok().filter(|_| load.keys > 0);
        load.has_room = server_stats.and_then(|server_stats| server_stats.has_room(load.bytes));
        if load.has_room != Some(true) && load.keys > 0 {
            let will = load.has_room.map_or("may", |_| "will");
            warnings.push(format!(
                "{} {will} evict keys to make room for {} bytes",
                load.server, load.bytes
            ));
        }
    }
    warnings
}

pub(in crate::moving) fn of_values(job: &MoveJob, too_large: u64, unnamed: u64) -> Vec<String> {
    let mut warnings = Vec::new();
    if let keys @ 1.. = too_large {
        warnings.push(format!(
            "{keys} keys are too large for their new servers; raise -I there"
        ));
    }
    if unnamed > 0 {
        warnings.push(format!(
            "{unnamed} keys are not copied, and will miss once: memcached's meta commands can't \
             name a key of more than 186 bytes that holds a space or a control character"
        ));
    }
    if let Some([old, new]) = job.routes.change_of_client() {
        warnings.push(format!(
            "values are copied as they are; check that {new} reads the flags and encoding that \
             {old} wrote"
        ));
    }
    warnings
}

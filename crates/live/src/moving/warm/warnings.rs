//! What a warm tells besides its counts.

use super::Run;
use crate::moving::Warming;

pub(super) fn of(run: &Run, report: &Warming, has_switched: bool) -> Vec<String> {
    let (job, mut warnings) = (run.job, Vec::new());
    for (at, (load, server_stats)) in report.servers.iter().zip(&job.server_stats).enumerate() {
        let server = &load.server;
        let last = run.history.runs.last().zip(server_stats.as_ref().ok());
        if last.is_some_and(|(then, now)| then[at].process != now.process) {
            warnings.push(format!(
                "{server} has restarted, so its keys count as changed"
            ));
        }
        if load.has_room != Some(true) && load.keys > 0 {
            let will = if load.has_room.is_some() {
                "will"
            } else {
                "may"
            };
            warnings.push(format!(
                "{server} {will} evict keys to make room for {} bytes",
                load.bytes
            ));
        }
    }
    if run.is_finishing {
        if job.has_problems() {
            warnings.push(
                "some copies may still be outdated, so run this again; if a server is gone for \
                 good, connect its name to an empty memcached, and all its copies are removed"
                    .to_owned(),
            );
        }
        return warnings;
    }
    if report.leftovers > 0 {
        warnings.push(format!(
            "{} leftovers are already on their new servers, and the switch would bring them back \
             to life. If no client uses the new cluster yet, remove them with a sweep from the \
             new cluster to the old. That removes any copies too, so then start a new journal",
            report.leftovers
        ));
        if report.transfers.is_empty() {
            warnings.push(
                "every key that would move is on its new server only, so the leftovers may be \
                 the live values; check that the old cluster comes first, and is still in use"
                    .to_owned(),
            );
        }
    }
    if has_switched {
        warnings.push(
            "keys have been written or deleted on their new servers, so clients seem to use the \
             new cluster, and no more keys are copied: that could bring deleted ones back. Finish \
             the journal; or, if no client has switched, sweep from the new cluster to the old and \
             start a new journal"
                .to_owned(),
        );
    }
    if report.too_large > 0 {
        let keys = report.too_large;
        warnings.push(format!(
            "{keys} keys are too large for their new servers; raise -I there"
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

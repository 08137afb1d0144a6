//! Reports in Prometheus's text format.

use std::collections::HashSet;
use std::time::SystemTime;

use shardhash_core::Server;
use shardhash_live::{Load, ServerCheck, ServerUse, Verdict, Verification};

use super::escape::prometheus_label;

/// A label's name, and its value as stored.
type Label = (&'static str, Vec<u8>);

#[derive(Default)]
struct Metrics(String);

impl Metrics {
    /// A gauge with no samples is left out.
    fn gauge(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Vec<Label>, f64)>,
    ) {
        let mut seen = HashSet::new();
        for (labels, value) in samples {
            let pair = |(name, value): &Label| format!("{name}=\"{}\"", prometheus_label(value));
            let labels = Vec::from_iter(labels.iter().map(pair)).join(",");
            if seen.is_empty() {
                self.0 +=
                    &format!("# HELP shardhash_{name} {help}\n# TYPE shardhash_{name} gauge\n");
            }
            let labels = if labels.is_empty() {
                labels
            } else {
                format!("{{{labels}}}")
            };
            // Two keys can be written alike, and a repeated series would fail the whole scrape.
            if seen.insert(labels.clone()) {
                self.0 += &format!("shardhash_{name}{labels} {value}\n");
            }
        }
    }

    /// Ends with the time, by which an alert can tell that the job has stopped.
    fn finish(mut self, command: &str) -> String {
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs() as f64;
        let name = format!("{command}_timestamp_seconds");
        self.gauge(&name, "When the command ran.", [(Vec::new(), now)]);
        self.0
    }
}

fn server(server: &Server) -> Label {
    ("server", server.to_string().into_bytes())
}

fn flag(is_true: bool) -> f64 {
    f64::from(u8::from(is_true))
}

pub(crate) fn of_verification(found: &Verification) -> String {
    let mut metrics = Metrics::default();
    let verdicts = [
        Verdict::Pass,
        Verdict::Misplaced,
        Verdict::Incomplete,
        Verdict::Unchecked,
    ];
    let verdicts = verdicts.map(|one| {
        (
            vec![("verdict", one.name().into())],
            flag(one == found.verdict),
        )
    });
    metrics.gauge(
        "verify_verdict",
        "1 for the verdict, and 0 for the others.",
        verdicts,
    );
    let mut by_server = |name, help, value: fn(&ServerCheck) -> u64| {
        let sample = |row: &ServerCheck| (vec![server(&row.server)], value(row) as f64);
        metrics.gauge(name, help, found.servers.iter().map(sample));
    };
    by_server("verify_up", "1 if the server was checked.", |row| {
        row.problem.is_none().into()
    });
    by_server(
        "verify_checked_keys",
        "Keys whose place was checked.",
        |row| row.checked,
    );
    by_server(
        "verify_misplaced_keys",
        "Keys that belong elsewhere.",
        |row| row.misplaced,
    );
    by_server(
        "verify_leftover_keys",
        "Misplaced keys that are unused.",
        |row| row.leftovers,
    );
    by_server(
        "verify_skipped_keys",
        "Keys of other applications.",
        |row| row.skipped,
    );
    let deleted = [(Vec::new(), found.deleted as f64)];
    metrics.gauge(
        "verify_deleted_keys",
        "Misplaced keys that were deleted.",
        deleted,
    );
    let missing = found.missing_share.map(|share| (Vec::new(), share));
    metrics.gauge(
        "verify_missing_ratio",
        "The share of the keys on unlisted servers.",
        missing,
    );
    metrics.finish("verify")
}

pub(crate) fn of_load(found: &Load, is_watched: bool) -> String {
    let mut metrics = Metrics::default();
    let mut by_server = |name, help, value: fn(&ServerUse) -> Option<f64>| {
        let sample = |row: &ServerUse| Some((vec![server(&row.server)], value(row)?));
        metrics.gauge(name, help, found.servers.iter().filter_map(sample));
    };
    by_server(
        "load_up",
        "1 if the server told its keys or statistics.",
        |row| Some(flag(row.problem.is_none())),
    );
    by_server("load_keys", "Items on the server.", |row| {
        row.problem.is_none().then_some(row.keys as f64)
    });
    by_server("load_bytes", "The memory of its items.", |row| {
        row.problem.is_none().then_some(row.bytes as f64)
    });
    by_server(
        "load_expected_ratio",
        "Its share of the total weight.",
        |row| Some(row.expected),
    );
    by_server(
        "load_predicted_ratio",
        "The share that the placement gives it.",
        |row| Some(row.predicted),
    );
    if is_watched {
        by_server("load_requests", "Requests while it was watched.", |row| {
            Some(row.requests? as f64)
        });
    }
    let prefixes = |value: fn(&shardhash_live::PrefixUse) -> u64| {
        (found.prefixes.iter())
            .map(move |row| (vec![("prefix", row.prefix.clone())], value(row) as f64))
    };
    metrics.gauge(
        "load_prefix_keys",
        "Items under the prefix.",
        prefixes(|row| row.keys),
    );
    metrics.gauge(
        "load_prefix_bytes",
        "The memory of those items.",
        prefixes(|row| row.bytes),
    );
    let hot = found.hot.iter();
    let hot = hot.map(|hot| {
        (
            vec![server(&hot.server), ("key", hot.key.clone())],
            hot.share,
        )
    });
    metrics.gauge(
        "load_hot_key_ratio",
        "The key's share of all requests.",
        hot,
    );
    let causes = found.causes.iter().map(|cause| {
        let code = ("cause", cause.code.into());
        (cause.server.iter().map(server).chain([code]).collect(), 1.0)
    });
    metrics.gauge(
        "load_cause",
        "1 for each cause of the load's spread.",
        causes,
    );
    metrics.finish("load")
}

//! A progress bar on standard error, drawn only if that is a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use crate::live::Progress;

const WIDTH: usize = 24;

/// A watcher for the reading of servers, and then for the work that is `next`. Dropping it clears
/// the bar.
pub(in crate::cli) fn bar(next: &'static str) -> impl FnMut(Progress) -> ControlFlow<()> {
    let bar = ProgressBar::no_length()
        .with_style(style(&format!("{{bar:{WIDTH}}}")))
        .with_finish(ProgressFinish::AndClear);
    let mut is_read = false;
    move |progress| {
        let Progress {
            keys,
            finished,
            servers,
            ..
        } = progress;
        let count = HumanCount(keys);
        if finished < servers {
            let (done, all) = match progress.expected {
                Some(expected) => (keys, expected.max(keys).max(1)),
                None => (finished as u64, servers as u64),
            };
            bar.set_message(format!("{count} keys, {finished}/{servers} servers"));
            bar.update(|state| {
                state.set_len(all);
                state.set_pos(done);
            });
        } else if !is_read && !bar.is_hidden() {
            is_read = true;
            bar.set_style(sweeping());
            bar.set_message(format!("{count} keys, {next}"));
            bar.enable_steady_tick(Duration::from_millis(80));
        }
        ControlFlow::Continue(())
    }
}

fn style(bar: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(&format!("{bar} {{msg}}, {{elapsed}}"));
    style.expect("the template is valid")
}

/// For work whose length is not known.
fn sweeping() -> ProgressStyle {
    const BLOCK: usize = 4;
    let frame = |at| "░".repeat(at) + &"█".repeat(BLOCK) + &"░".repeat(WIDTH - BLOCK - at);
    let frames: Vec<String> = (0..=WIDTH - BLOCK).map(frame).collect();
    style("{spinner}").tick_strings(&Vec::from_iter(frames.iter().map(String::as_str)))
}

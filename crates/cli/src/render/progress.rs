//! A progress bar on standard error, drawn only if that is a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use shardhash_live::Progress;

const WIDTH: usize = 24;

/// A watcher for the reading of servers, and then for the work that is `next`. Dropping it clears
/// the bar.
pub(crate) fn bar(next: &'static str) -> impl FnMut(Progress) -> ControlFlow<()> {
    let bar = ProgressBar::no_length()
        .with_style(sweeping())
        .with_finish(ProgressFinish::AndClear);
    let mut has_length = None;
    move |progress| {
        if bar.is_hidden() {
            return ControlFlow::Continue(());
        }
        let (keys, finished, servers) = (progress.keys, progress.finished, progress.servers);
        let length = progress.expected.filter(|_| finished < servers);
        if has_length.replace(length.is_some()) != Some(length.is_some()) {
            bar.set_style(length.map_or_else(sweeping, |_| style(&format!("{{bar:{WIDTH}}}"))));
            bar.enable_steady_tick(Duration::from_millis(80));
        }
        bar.update(|state| {
            state.set_len(length.unwrap_or(0).max(keys).max(1));
            state.set_pos(keys);
        });
        bar.set_message(match finished < servers {
            true => format!("{} keys, {finished}/{servers} servers", HumanCount(keys)),
            false => format!("{} keys, {next}", HumanCount(keys)),
        });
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

//! A progress bar on standard error, drawn only if that is a terminal.

use std::ops::ControlFlow;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use crate::live::Progress;

/// A watcher for the reading of servers. Dropping it clears the bar.
pub(in crate::cli) fn bar() -> impl FnMut(Progress) -> ControlFlow<()> {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} servers, {msg} keys, {elapsed}");
    let bar = ProgressBar::no_length()
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear);
    move |progress| {
        bar.set_message(HumanCount(progress.keys).to_string());
        bar.update(|state| {
            state.set_len(progress.servers as u64);
            state.set_pos(progress.finished as u64);
        });
        ControlFlow::Continue(())
    }
}

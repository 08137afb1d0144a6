//! Printing a result for each key of a file, with several threads at work.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering};

use shardhash_core::cluster::KeyBatch;
use shardhash_core::config::keys::{KeyFormat, OwnedBatch};
use shardhash_placement::threads::Threads;

use super::{Input, KeySource, has_prefix, warn};
use crate::failure::Failure;
use crate::render::output;

impl KeySource<'_> {
    /// Prints, in order, the text that `render` puts in a buffer for each batch, and gives the first
    /// of its `warning`s. Several threads read ahead, so the reader's own warnings can then come sooner.
    pub(crate) fn print_each_batch(
        mut self,
        threads: Threads,
        warning: impl Sync + Fn(KeyBatch) -> Option<String>,
        render: impl Sync + Fn(KeyBatch, &mut Vec<u8>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let has_warned = AtomicBool::new(false);
        let warning = |batch: KeyBatch| match has_warned.load(Ordering::Relaxed) {
            true => None,
            false => warning(batch),
        };
        let print = |warning: Option<String>, rendered: Result<(), Failure>, text: &[u8]| {
            if let Some(warning) = warning.filter(|_| !has_warned.swap(true, Ordering::Relaxed)) {
                warn(&warning);
            }
            rendered.and_then(|()| output::print(text))
        };
        if threads == Threads::ONE || !self.is_on_disk {
            let mut text = Vec::new();
            return self
                .for_each_batch(|batch| print(warning(batch), render(batch, &mut text), &text));
        }
        let (prefix, buffers) = (self.checks.storage.whole_prefix(), RefCell::new(Vec::new()));
        let (mut goes_on, has_warned_of_stored) = (true, Cell::new(false));
        let jobs = std::iter::from_fn(|| {
            self.checks.has_warned |= has_warned_of_stored.get();
            let next = goes_on.then(|| self.next_owned())?;
            has_warned_of_stored.set(self.checks.has_warned);
            Some(next.map(|(batch, is_unchecked, more)| {
                goes_on = more;
                (
                    batch,
                    is_unchecked,
                    buffers.borrow_mut().pop().unwrap_or_default(),
                )
            }))
        });
        let work = |(batch, is_unchecked, mut text): (OwnedBatch, bool, Vec<u8>)| {
            batch.with(|batch| {
                let of_stored = is_unchecked.then(|| has_prefix(&prefix, batch.keys));
                (
                    of_stored.flatten(),
                    warning(batch),
                    render(batch, &mut text),
                    text,
                )
            })
        };
        threads.in_order(
            jobs,
            &work,
            &|run| run(),
            |(of_stored, warning, rendered, text)| {
                if let Some(of_stored) = of_stored.filter(|_| !has_warned_of_stored.replace(true)) {
                    warn(&of_stored);
                }
                print(warning, rendered, &text).map(|()| buffers.borrow_mut().push(text))
            },
        )?;
        self.warn_if_empty();
        Ok(())
    }

    /// The next batch, whether it is still to be checked for stored keys, and whether more may follow.
    fn next_owned(&mut self) -> Result<(OwnedBatch, bool, bool), Failure> {
        // Once a list has shown its first keys, the prefix is all that later ones are checked for.
        if let Input::File(reader) = &mut self.input
            && reader.format() == KeyFormat::Lines
            && self.checks.has_keys
            && !self.checks.is_stored
        {
            let (lines, goes_on) = reader.next_lines()?;
            return Ok((lines, !self.checks.has_warned, goes_on));
        }
        let mut owned = OwnedBatch::of(KeyBatch::of(&[]));
        let goes_on = self.next_batch(|batch| {
            owned = OwnedBatch::of(batch);
            Ok(())
        })?;
        Ok((owned, false, goes_on))
    }
}

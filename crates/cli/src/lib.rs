#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod args;
mod cluster_file;
mod commands;
mod failure;
mod key_source;
mod render;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use commands::{
    balance, clients, completions, detect, diff, discover, django, find, hash, load, locate,
    resize, sweep, verify, warm,
};
use failure::Failure;
use render::escape;
use shardhash_placement::error::passwords;

const AFTER_HELP: &str = "Examples:
  shardhash locate --servers cache1,cache2,cache3 -b ketama_weighted=true user:1
  shardhash help locate

Exit status:
  0  fine
  1  keys are misplaced or move, a server is not listed, or no client matches
  2  bad usage or input
  3  could not check: a server is unreachable, refuses, breaks off or is empty";

/// Which memcached server holds this key? The same answer as the real client gives.
#[derive(Parser)]
#[command(
    name = "shardhash",
    bin_name = "shardhash",
    version,
    max_term_width = 100,
    after_help = AFTER_HELP
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Locate(locate::Locate),
    Hash(hash::HashKeys),
    Balance(balance::Balance),
    Diff(Box<diff::Compare>),
    Warm(Box<warm::Warm>),
    Sweep(Box<sweep::Sweep>),
    Resize(Box<resize::ResizeCommand>),
    Verify(verify::Verify),
    Load(load::Load),
    Find(find::Find),
    Detect(detect::Detect),
    Discover(discover::Discover),
    Django(django::Django),
    Translate(commands::translate::Translate),
    Clients(clients::Clients),
    Completions(completions::Completions),
}

/// Runs the command with `args`, the first of which is the program's name, on this process's
/// standard streams. Returns the exit status.
///
/// ```
/// # mod shardhash { pub use shardhash_cli as cli; }
/// let args = ["shardhash", "hash", "--hash", "no-such-hash", "foo"];
/// assert_eq!(shardhash::cli::run(args.map(Into::into)), 2);
/// ```
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    run_with(&Vec::from_iter(args))
}

// Not generic, so that it is compiled here and not in each caller.
fn run_with(args: &[OsString]) -> u8 {
    // For `make install`. It is no subcommand, so that neither help nor completions offer it.
    if matches!(args, [_, only] if only == "--generate-man-page") {
        return print_man_page().map_or_else(Failure::report, |()| 0);
    }
    let command = match parse(args) {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            // With no stream to write to, the status is all that is left to give.
            let _ = print_usage(&usage, args);
            return usage.exit_code() as u8;
        }
    };
    args::standard_input::release();
    let outcome = match command {
        Command::Locate(locate) => locate.run(),
        Command::Hash(hash) => hash.run(),
        Command::Balance(balance) => balance.run(),
        Command::Diff(diff) => diff.run(),
        Command::Warm(warm) => warm.run(args),
        Command::Sweep(sweep) => sweep.run(args),
        Command::Resize(resize) => resize.run(args),
        Command::Verify(verify) => verify.run(),
        Command::Load(load) => load.run(),
        Command::Find(find) => find.run(),
        Command::Detect(detect) => detect.run(),
        Command::Discover(discover) => discover.run(),
        Command::Django(django) => django.run(),
        Command::Translate(translate) => translate.run(),
        Command::Clients(clients) => clients.run(),
        Command::Completions(completions) => completions.run(Arguments::command()),
    };
    outcome.map_or_else(Failure::report, |()| 0)
}

fn parse(args: &[OsString]) -> Result<Arguments, clap::Error> {
    let matches = render::help::grouped(Arguments::command()).try_get_matches_from(args)?;
    Arguments::from_arg_matches(&matches)
}

fn print_man_page() -> Result<(), Failure> {
    let page = render::man_page::render(Arguments::command()).map_err(Failure::writing)?;
    render::output::print(page.as_bytes())
}

/// clap quotes the argument that it refuses, which may hold a password, or be a stranger's key.
fn print_usage(usage: &clap::Error, args: &[OsString]) -> std::io::Result<()> {
    let text = usage.to_string();
    let masked = passwords::masked(&text);
    let is_unprintable = |arg: &OsString| escape::has_unprintable(arg.as_encoded_bytes());
    if !usage.use_stderr() || (masked == text && !args.iter().any(is_unprintable)) {
        return usage.print();
    }
    let lines = masked.lines().map(|line| escape::printable(line) + "\n");
    render::output::tell_text(&String::from_iter(lines));
    Ok(())
}

//! `shardhash completions`.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command};
use clap_complete::Shell;
use shardhash_core::Hash;
use shardhash_core::client::ClientId;

use crate::failure::Failure;
use crate::render::output;

/// Print a shell's completions of commands, flags and clients
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(shardhash completions bash)
  shardhash completions zsh > ~/.zfunc/_shardhash
  shardhash completions fish > ~/.config/fish/completions/shardhash.fish")]
pub(crate) struct Completions {
    /// The shell to write for
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, command: Command) -> Result<(), Failure> {
        let mut command = command.mut_subcommands(|command| command.mut_args(with_choices));
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "shardhash", &mut script);
        output::print(&script)
    }
}

/// Only for the script: the real flags take more than these, such as a client's version.
fn with_choices(flag: Arg) -> Arg {
    let choices: Vec<&'static str> = match flag.get_long() {
        Some("client" | "to-client") => ClientId::names().collect(),
        Some("hash") => Hash::ALL.iter().map(|hash| hash.name()).collect(),
        Some("char") => vec!["signed", "unsigned"],
        _ => return flag,
    };
    flag.value_parser(PossibleValuesParser::new(choices))
}

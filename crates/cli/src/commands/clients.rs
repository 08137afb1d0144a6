//! `shardhash clients`.

use shardhash_core::{ClientInfo, OptionInfo, OptionRole, VersionRange};

use crate::failure::Failure;
use crate::render::{json, output, prose};

/// List the clients, or one's versions, server syntax and options
#[derive(clap::Args)]
#[command(after_help = "Examples:
  shardhash clients
  shardhash clients twemproxy
  shardhash clients dalli --json")]
pub(crate) struct Clients {
    /// The client to describe
    name: Option<String>,

    /// Print JSON: a list of the clients, or the one that is named
    #[arg(long)]
    json: bool,
}

impl Clients {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let named = self.name.as_deref().map(ClientInfo::named).transpose()?;
        output::print(&match (named, self.json) {
            (None, true) => json::line(&shardhash_core::clients()),
            (None, false) => list(&shardhash_core::clients()).into(),
            (Some(client), true) => json::line(&client),
            (Some(client), false) => describe(&client).into(),
        })
    }
}

fn list(clients: &[ClientInfo]) -> String {
    let row = |client: &ClientInfo| (client.name.to_owned(), client.rule.to_owned());
    let rows: Vec<_> = clients.iter().map(row).collect();
    prose::definitions("", &rows) + "\nFor versions, servers and options: shardhash clients NAME\n"
}

fn describe(client: &ClientInfo) -> String {
    let section = |title: &str, body: String| format!("\n{title}\n{body}");
    let paragraph = |text: &str| prose::wrapped("  ", text);
    let (inert, others): (Vec<_>, Vec<_>) =
        (client.options.iter()).partition(|option| option.role == OptionRole::Inert);
    let versions: Vec<_> = client.versions.iter().map(version).collect();
    let others: Vec<_> = others.into_iter().map(option).collect();
    let inert: Vec<_> = inert.iter().map(|option| option.name).collect();

    let mut text = format!("{}\n{}", client.name, paragraph(client.rule));
    text += &section("Traps", paragraph(client.traps));
    text += &section("Servers", paragraph(client.server_syntax));
    text += &section("When a server is down", paragraph(client.outage));
    text += &section("Versions", prose::definitions("  ", &versions));
    if !others.is_empty() {
        text += &section("Options", prose::definitions("  ", &others));
    }
    if !inert.is_empty() {
        let names = paragraph(&inert.join(", "));
        text += &section("Options with no say in placement", names);
    }
    text
}

fn version(range: &VersionRange) -> (String, String) {
    let how = format!("{}. {}", range.evidence.name(), range.note);
    match range.oldest == range.newest {
        true => (range.oldest.to_owned(), how),
        false => (format!("{} to {}", range.oldest, range.newest), how),
    }
}

fn option(option: &OptionInfo) -> (String, String) {
    let takes = match option.choices.is_empty() {
        true => option.takes.to_owned(),
        false => option.choices.join(", "),
    };
    let meaning = format!("{}: {takes}", option.role.name());
    (option.name.to_owned(), meaning)
}

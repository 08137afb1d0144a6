//! shardhash(1), made from the flags and their help.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

const DESCRIPTION: &str = "\
memcached servers know nothing of each other, so each client chooses a server for each key by a \
rule of its own. shardhash takes a client's servers and settings, and makes the same choice. It \
can also check a configuration against live servers, work out an unknown one, and move keys for \
a resize. Nothing is written to a server without --apply.

Results go to standard output. Warnings, advice and progress go to standard error. Each command \
has a section below.";

const ENVIRONMENT: [(&str, &str); 6] = [
    (
        "SHARDHASH_PASSWORD",
        "The password for --username, unless --password-file is given.",
    ),
    (
        "SHARDHASH_BACKEND",
        "The vector instructions that hash keys: portable, avx2, avx512 or neon. The default is \
         the best that the CPU has, and one that it lacks is ignored. All give the same answers.",
    ),
    (
        "SHARDHASH_PYTHON",
        "The Python in which django imports a project's settings, unless --python is given. The \
         wheel's command sets it to its own.",
    ),
    (
        "SSL_CERT_FILE, SSL_CERT_DIR",
        "The certificates that --tls trusts in place of the system's, unless --tls-ca is given.",
    ),
    (
        "TMPDIR",
        "The folder in which verify, warm and sweep keep their lists of keys while they work.",
    ),
    ("NO_COLOR", "If it is set, help is printed without styles."),
];

/// The page in roff, with a section for each subcommand.
pub(crate) fn render(command: Command) -> io::Result<String> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    // Only now, or the text of `--help` would speak of a longer help.
    let command = command.long_about(DESCRIPTION);
    let mut page = Vec::new();
    let man = with_short_usage(&command).title("SHARDHASH");
    // roff drops an empty argument, so that the next would be taken for the date.
    let man = man.date("\"\"");
    man.render_title(&mut page)?;
    // A flag or an address must not be broken over two lines.
    page.write_all(b".nh\n.ad l\n")?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let about = |command: &Command| {
        let about = command.get_about().unwrap_or_default().to_string();
        (command.get_name().to_owned(), about)
    };
    definitions("COMMANDS", command.get_subcommands().map(about)).to_writer(&mut page)?;
    after_help(&command).to_writer(&mut page)?;
    definitions("ENVIRONMENT", ENVIRONMENT).to_writer(&mut page)?;
    for subcommand in command.get_subcommands() {
        let title = format!("SHARDHASH {}", subcommand.get_name().to_uppercase());
        Roff::new().control("SH", [&*title]).to_writer(&mut page)?;
        page.write_all(subsections(subcommand)?.as_bytes())?;
    }
    Ok(in_ascii(&String::from_utf8_lossy(&page)))
}

/// Left to itself, groff reads Latin-1.
fn in_ascii(page: &str) -> String {
    let escape = |c: char| match c.is_ascii() {
        true => c.to_string(),
        false => format!("\\[u{:04X}]", u32::from(c)),
    };
    page.chars().map(escape).collect()
}

/// The synopsis is that of `--help`, not a list of every flag.
fn with_short_usage(command: &Command) -> Man {
    let usage = command.clone().render_usage().to_string();
    let usage = usage.trim_start_matches("Usage:").to_owned();
    Man::new(command.clone().override_usage(usage))
}

/// What would be the sections of a subcommand's own page.
fn subsections(command: &Command) -> io::Result<String> {
    let (man, mut text) = (with_short_usage(command), Vec::new());
    man.render_synopsis_section(&mut text)?;
    man.render_description_section(&mut text)?;
    man.render_options_section(&mut text)?;
    after_help(command).to_writer(&mut text)?;
    Ok(String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS "))
}

fn definitions<T: Into<String>>(title: &str, terms: impl IntoIterator<Item = (T, T)>) -> Roff {
    let mut roff = Roff::new();
    roff.control("SH", [title]);
    for (term, meaning) in terms {
        roff.control("TP", []);
        roff.text([bold(term)]).text([roman(meaning)]);
    }
    roff
}

/// The end of a command's help. A paragraph's first line is a heading if it has only a few words
/// and a colon, and indented lines keep their breaks.
fn after_help(command: &Command) -> Roff {
    let mut roff = Roff::new();
    let text = command.get_after_help().unwrap_or_default().to_string();
    for paragraph in text.split("\n\n") {
        let mut lines = paragraph.lines().peekable();
        match lines.next_if(|line| line.ends_with(':') && line.split(' ').count() <= 2) {
            Some(title) => roff.control("SH", [&*title.trim_end_matches(':').to_uppercase()]),
            None => roff.control("PP", []),
        };
        for line in lines {
            match line.strip_prefix("  ") {
                Some(line) => roff.control("nf", []).text([roman(line)]).control("fi", []),
                None => roff.text([roman(line)]),
            };
        }
    }
    roff
}

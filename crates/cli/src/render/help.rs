//! The first help page, with the subcommands grouped by job.

use clap::Command;

const GROUPS: [(&str, &[&str]); 4] = [
    ("Look keys up", &["locate", "hash", "balance"]),
    (
        "Check running servers",
        &["verify", "load", "find", "detect"],
    ),
    ("Change a cluster", &["diff", "resize", "warm", "sweep"]),
    (
        "Set up",
        &["translate", "django", "discover", "clients", "completions"],
    ),
];

/// `command`, with a help that has headings among its subcommands, which clap can't make.
pub(crate) fn grouped(command: Command) -> Command {
    let heading = *command.get_styles().get_header();
    let name_style = *command.get_styles().get_literal();
    let mut list = format!("{heading}Commands:{heading:#}\n");
    for (title, names) in GROUPS {
        list += &format!(" {title}\n");
        for one in names
            .iter()
            .filter_map(|name| command.find_subcommand(name))
        {
            let (name, about) = (one.get_name(), one.get_about().unwrap_or_default());
            list += &format!("  {name_style}{name:<12}{name_style:#} {about}\n");
        }
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n\
         {list}\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_subcommand_is_in_a_group() {
        let command = crate::Arguments::command();
        let mut all = Vec::from_iter(command.get_subcommands().map(clap::Command::get_name));
        let mut grouped = super::GROUPS.map(|group| group.1).concat();
        all.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(grouped, all);
    }
}

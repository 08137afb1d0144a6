//! The `shardhash` command.

fn main() -> std::process::ExitCode {
    shardhash::cli::run(std::env::args_os()).into()
}

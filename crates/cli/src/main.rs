//! The `subpulse` command: arguments and printing only.
//!
//! Each command is a module with `Args` and `run(args) -> anyhow::Result<()>`.

mod completions;
mod cube;
mod info;
mod montecarlo;
mod notes;
mod output;
mod pictures;
mod plan;
mod process;
mod progress;
mod pulses;
mod recording;
mod records;
mod settings;
mod simulate;
mod stream;
mod theory;
mod threads;
mod track;
mod unfold;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  subpulse simulate data/scenes/paper-code.toml --out demo
  subpulse process demo
  subpulse info night.npy --radar radar.toml";

/// Range and true speed of very fast targets from pulsed radar samples
#[derive(Parser)]
#[command(name = "subpulse", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Process(process::Args),
    Pulses(pulses::Args),
    Track(track::Args),
    Unfold(unfold::Args),
    Plan(plan::Args),
    Simulate(simulate::Args),
    Info(info::Args),
    Cube(cube::Args),
    Theory(theory::Args),
    Montecarlo(montecarlo::Args),
    Ambiguity(pictures::ambiguity::Args),
    Completions(completions::Args),
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Process(args) => process::run(args),
        Command::Pulses(args) => pulses::run(args),
        Command::Track(args) => track::run(args),
        Command::Unfold(args) => unfold::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Info(args) => info::run(args),
        Command::Cube(args) => cube::run(args),
        Command::Theory(args) => theory::run(args),
        Command::Montecarlo(args) => montecarlo::run(args),
        Command::Ambiguity(args) => pictures::ambiguity::run(args),
        Command::Completions(args) => completions::run(args),
    }
}

/// The command line, with negative numbers allowed in every command.
fn command_line() -> clap::Command {
    Cli::command().mut_subcommands(|command| command.allow_negative_numbers(true))
}

/// Joins `--flag -3,4` into `--flag=-3,4`: clap lets a plain negative number through, but would
/// take a list or a sweep that starts with one for a flag.
fn arguments() -> Vec<std::ffi::OsString> {
    let mut joined: Vec<std::ffi::OsString> = Vec::new();
    for argument in std::env::args_os() {
        let is_negative = matches!(argument.as_encoded_bytes(), [b'-', b'0'..=b'9' | b'.', ..])
            || argument.eq_ignore_ascii_case("-inf");
        let is_flag =
            |flag: &[u8]| flag.starts_with(b"--") && flag.len() > 2 && !flag.contains(&b'=');
        match joined.last_mut() {
            Some(flag) if is_negative && is_flag(flag.as_encoded_bytes()) => {
                flag.push("=");
                flag.push(argument);
            }
            _ => joined.push(argument),
        }
    }
    joined
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let cause = match cause.downcast_ref() {
            Some(subpulse_io::Error::Write(cause)) => Some(cause),
            _ => cause.downcast_ref::<io::Error>(),
        };
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    })
}

fn main() -> ExitCode {
    let arguments = arguments();
    let matches = command_line().try_get_matches_from(&arguments).unwrap_or_else(|error| {
        if error.use_stderr()
            && arguments.iter().any(|one| one.to_string_lossy().contains(char::is_control))
        {
            progress::note(error.render());
            std::process::exit(2);
        }
        error.exit()
    });
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    match run(cli.command) {
        Err(error) if !is_closed_pipe(&error) => {
            // If standard error is gone too, the exit code is all that is left to say it with.
            progress::note(format_args!("error: {}", recording::explained(&error)));
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}

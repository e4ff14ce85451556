//! The `subpulse` command: arguments and printing only.
//!
//! Each command is a module with `Args` and `run(args) -> anyhow::Result<()>`. It is a library only
//! so that the Python package can carry the command too.
#![doc(hidden)]

mod ambiguity;
mod calibrate;
mod check;
mod completions;
mod cube;
mod demo;
mod info;
mod live;
mod montecarlo;
mod output;
mod picture_file;
mod plan;
mod process;
mod progress;
mod pulses;
mod simulate;
mod theory;
mod track;
mod unfold;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use subpulse_present::messages::{explained, system_cause};

const EXAMPLES: &str = "\
Examples:
  subpulse demo --write-scene scene.toml
  subpulse simulate scene.toml --out demo
  subpulse process demo
  subpulse check night.npy --radar radar.toml";

/// Range and true speed of very fast targets from pulsed radar samples
#[derive(Parser)]
#[command(name = "subpulse", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Process(process::Args),
    Pulses(pulses::Args),
    Track(track::Args),
    Unfold(unfold::Args),
    Plan(plan::Args),
    Simulate(simulate::Args),
    Info(info::Args),
    Check(check::Args),
    Calibrate(calibrate::Args),
    Cube(cube::Args),
    Theory(theory::Args),
    Montecarlo(montecarlo::Args),
    Ambiguity(ambiguity::Args),
    Completions(completions::Args),
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Process(args) => process::run(args),
        Command::Pulses(args) => pulses::run(args),
        Command::Track(args) => track::run(args),
        Command::Unfold(args) => unfold::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Info(args) => info::run(args),
        Command::Check(args) => check::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Cube(args) => cube::run(args),
        Command::Theory(args) => theory::run(args),
        Command::Montecarlo(args) => montecarlo::run(args),
        Command::Ambiguity(args) => ambiguity::run(args),
        Command::Completions(args) => completions::run(args),
    }
}

/// The command line, with negative numbers allowed in every command.
fn command_line() -> clap::Command {
    Cli::command().mut_subcommands(|command| command.allow_negative_numbers(true))
}

/// Joins `--flag -3,4` into `--flag=-3,4`: clap lets a plain negative number through, but would
/// take a list or a sweep that starts with one for a flag.
fn joined(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut joined: Vec<OsString> = Vec::new();
    for argument in arguments {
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
    system_cause(error).is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

/// Runs a command line, whose first word is the program's name, and returns the exit code.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = joined(arguments);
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
        Err(ref error) if let Some(live::Interrupted { exit_code }) = error.downcast_ref() => {
            *exit_code
        }
        Err(error) if !is_closed_pipe(&error) => {
            // If standard error is gone too, the exit code is all that is left to say it with.
            progress::note(format_args!("error: {}", explained(&error)));
            2
        }
        _ => 0,
    }
}

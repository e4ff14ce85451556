//! `subpulse completions`.

use crate::output;

const EXAMPLES: &str = "\
Examples:
  subpulse completions bash > ~/.local/share/bash-completion/completions/subpulse
  subpulse completions fish > ~/.config/fish/completions/subpulse.fish";

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    // The generator panics on a failed write, so it gets memory to write to.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::command_line(), "subpulse", &mut script);
    output::write_file("-".as_ref(), &[], &script)
}

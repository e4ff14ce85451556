//! The `subpulse` command.

fn main() -> std::process::ExitCode {
    subpulse_cli::main(std::env::args_os()).into()
}

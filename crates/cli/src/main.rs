//! The `subpulse` command.

fn main() {}

//! Where results go. Commands never use `println!`, which panics on a closed pipe.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use subpulse_drive::{Record, Results, Run};
use subpulse_io::{Format, OutputFile, ResultWriter};

use crate::progress;

/// The flags of every command that prints results; use `#[command(flatten)]`.
#[derive(clap::Args)]
pub(crate) struct OutputArgs {
    /// How to write results [default: table, or what the extension of --out says]
    #[arg(long, ignore_case = true, value_parser = format_parser(), help_heading = "Output")]
    format: Option<Format>,

    /// Write results to this file, whole or not at all, instead of standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,

    /// Leave out the header of a table or CSV
    #[arg(long, help_heading = "Output")]
    no_header: bool,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["table", "jsonl", "csv"]).try_map(|name| name.parse::<Format>())
}

impl OutputArgs {
    pub(crate) fn format(&self) -> Format {
        let by_extension = || self.out.as_ref()?.extension()?.to_str()?.parse().ok();
        self.format.or_else(by_extension).unwrap_or_default()
    }

    /// The same flags, from a command that has more formats.
    pub(crate) fn new(format: Format, out: Option<PathBuf>, no_header: bool) -> Self {
        Self { format: Some(format), out, no_header }
    }

    pub(crate) fn is_file(&self) -> bool {
        self.out.is_some()
    }

    /// Refuses a picture that would replace the results.
    pub(crate) fn check_apart(&self, plot: Option<&Path>) -> anyhow::Result<()> {
        let (Some(out), Some(plot)) = (&self.out, plot) else { return Ok(()) };
        let place = |path: &Path| std::path::absolute(path).ok();
        anyhow::ensure!(
            place(out) != place(plot),
            "--out and --plot both name {}; give each its own file",
            plot.display()
        );
        Ok(())
    }

    /// The destination, for a command that lays out its own text. `inputs` are never overwritten.
    pub(crate) fn destination(&self, inputs: &[&Path]) -> anyhow::Result<Destination> {
        let file = OutputFile::create(self.out.as_deref().unwrap_or(Path::new("-")), inputs)?;
        Ok(Destination { file, shares_terminal: self.out.is_none() && io::stdout().is_terminal() })
    }

    pub(crate) fn results<T: Record>(
        &self,
        run: &Run<T>,
    ) -> anyhow::Result<Results<Destination, T>> {
        Ok(run
            .results(self.destination(&run.source().files())?, self.format())
            .with_header(!self.no_header))
    }

    /// A writer of records. `inputs` are never overwritten.
    pub(crate) fn writer(&self, inputs: &[&Path]) -> anyhow::Result<ResultWriter<Destination>> {
        Ok(ResultWriter::new(self.destination(inputs)?, self.format()).with_header(!self.no_header))
    }
}

/// Standard output or the `--out` file.
#[must_use = "nothing is kept until `commit` is called"]
pub(crate) struct Destination {
    file: OutputFile,
    shares_terminal: bool,
}

impl Destination {
    pub(crate) fn commit(self) -> anyhow::Result<()> {
        Ok(self.file.commit()?)
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.shares_terminal {
            progress::hidden_while(|| self.file.write(bytes))
        } else {
            self.file.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes a file (`-` is standard output) whole or not at all, and never over one of `inputs`.
pub(crate) fn write_file(path: &Path, inputs: &[&Path], bytes: &[u8]) -> anyhow::Result<()> {
    let mut file = OutputFile::create(path, inputs)?;
    file.write_all(bytes)?;
    Ok(file.commit()?)
}

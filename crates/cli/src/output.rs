//! Where results go. Commands never use `println!`, which panics on a closed pipe.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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
        check_apart(("--out", self.out.as_deref()), ("--plot", plot))
    }

    /// The destination, for a command that lays out its own text. `inputs` are never overwritten.
    pub(crate) fn destination(&self, inputs: &[&Path]) -> anyhow::Result<Destination> {
        Destination::create(self.out.as_deref().unwrap_or(Path::new("-")), inputs)
    }

    /// A writer of a run's reports, and where they go.
    pub(crate) fn results<T: Record>(
        &self,
        run: &Run<T>,
    ) -> anyhow::Result<(Results<Destination, T>, Destination)> {
        let out = self.destination(&run.source().files())?;
        Ok((run.results(out.clone(), self.format()).with_header(!self.no_header), out))
    }

    /// A writer of records. `inputs` are never overwritten.
    pub(crate) fn writer(&self, inputs: &[&Path]) -> anyhow::Result<ResultWriter<Destination>> {
        Ok(ResultWriter::new(self.destination(inputs)?, self.format()).with_header(!self.no_header))
    }
}

/// Refuses two flags that name one file.
pub(crate) fn check_apart(
    one: (&str, Option<&Path>),
    other: (&str, Option<&Path>),
) -> anyhow::Result<()> {
    let ((flag, Some(path)), (other_flag, Some(other_path))) = (one, other) else { return Ok(()) };
    anyhow::ensure!(
        std::path::absolute(path).ok() != std::path::absolute(other_path).ok(),
        "{flag} and {other_flag} both name {}; give each its own file",
        other_path.display()
    );
    Ok(())
}

/// Standard output or a file. Its copies are the same one.
#[derive(Clone)]
#[must_use = "nothing is kept until `commit` is called"]
pub(crate) struct Destination {
    /// Until it is put in place, with whether anything has been written.
    file: Arc<Mutex<Option<(OutputFile, bool)>>>,
    shares_terminal: bool,
}

impl Destination {
    /// `-` is standard output. `inputs` are never overwritten.
    pub(crate) fn create(path: &Path, inputs: &[&Path]) -> anyhow::Result<Self> {
        let file = Arc::new(Mutex::new(Some((OutputFile::create(path, inputs)?, false))));
        Ok(Self { file, shares_terminal: path == Path::new("-") && io::stdout().is_terminal() })
    }

    fn lock(&self) -> MutexGuard<'_, Option<(OutputFile, bool)>> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn commit(self) -> anyhow::Result<()> {
        Ok(self.lock().take().map_or(Ok(()), |(file, _)| file.commit())?)
    }

    /// A call that keeps what has been written under another name, and says so. It leaves alone a file that
    /// is busy, which may be a full pipe.
    pub(crate) fn salvage(&self) -> impl Fn() + Send + use<> {
        let file = Arc::downgrade(&self.file);
        move || {
            let taken = file.upgrade().and_then(|file| file.try_lock().ok()?.take());
            match taken.filter(|(_, is_written)| *is_written).map(|(file, _)| file.keep_partial()) {
                Some(Ok(Some(path))) => {
                    progress::note(format_args!("the results so far are in {}", path.display()))
                }
                Some(Err(error)) => progress::warn(error),
                _ => {}
            }
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut held = self.lock();
        let Some((file, is_written)) = held.as_mut() else { return Ok(bytes.len()) };
        *is_written = true;
        if self.shares_terminal {
            progress::hidden_while(|| file.write(bytes))
        } else {
            file.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.lock().as_mut().map_or(Ok(()), |(file, _)| file.flush())
    }
}

/// Writes a file (`-` is standard output) whole or not at all, and never over one of `inputs`.
pub(crate) fn write_file(path: &Path, inputs: &[&Path], bytes: &[u8]) -> anyhow::Result<()> {
    let mut file = OutputFile::create(path, inputs)?;
    file.write_all(bytes)?;
    Ok(file.commit()?)
}

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

/// A file that appears whole or not at all, and never in place of an input.
///
/// Bytes go to a temporary file beside the destination, which [`commit`](Self::commit) renames;
/// dropping the value removes it. Devices, pipes and `-` (standard output) are written directly.
///
/// ```
/// use std::io::Write;
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("targets.csv");
/// let mut file = subpulse_io::OutputFile::create(&path, &["night.npy".as_ref()])?;
/// writeln!(file, "range_m")?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert!(path.exists());
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "nothing is kept until `commit` is called"]
pub struct OutputFile {
    name: PathBuf,
    sink: Sink,
}

#[derive(Debug)]
enum Sink {
    Stdout(io::Stdout),
    Direct(File),
    Staged { file: BufWriter<File>, temporary: TempPath, destination: PathBuf },
}

impl OutputFile {
    /// Starts writing `path`, unless it is one of `inputs` under any name or link.
    pub fn create(path: impl AsRef<Path>, inputs: &[&Path]) -> Result<Self> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Ok(Self { name: "standard output".into(), sink: Sink::Stdout(io::stdout()) });
        }
        if let Some(input) = inputs.iter().find(|input| is_same_file(path, input)) {
            return Err(Error::OverwritesInput { path: path.into(), input: input.into() });
        }
        let sink = open(path).map_err(|e| Error::Write(named(path, e)))?;
        Ok(Self { name: path.into(), sink })
    }

    /// Puts the finished file in place.
    pub fn commit(mut self) -> Result<()> {
        self.flush().map_err(Error::Write)?;
        let Sink::Staged { file, temporary, destination } = self.sink else { return Ok(()) };
        // Some file systems report a full disk only now.
        let synced = file.get_ref().sync_data();
        drop(file);
        synced
            .and_then(|()| temporary.persist(destination).map_err(|e| e.error))
            .map_err(|e| Error::Write(named(&self.name, e)))
    }

    /// Keeps what has been written under a name of its own, and gives that: `a.partial.csv` for `a.csv`,
    /// or `a.partial-2.csv` if that is taken. No file is replaced. `None` if it was written directly.
    pub fn keep_partial(self) -> Result<Option<PathBuf>> {
        let Sink::Staged { file, mut temporary, destination } = self.sink else { return Ok(None) };
        // This flushes if it can. What a full disk took before is still worth keeping.
        drop(file);
        let (stem, end) = (destination.file_stem().unwrap_or_default(), destination.extension());
        for count in 1.. {
            let mut name = stem.to_owned();
            name.push(if count == 1 { ".partial".to_owned() } else { format!(".partial-{count}") });
            name.extend(end.into_iter().flat_map(|end| [".".as_ref(), end]));
            let path = destination.with_file_name(name);
            match temporary.persist_noclobber(&path) {
                Ok(()) => return Ok(Some(path)),
                Err(failed) if failed.error.kind() == io::ErrorKind::AlreadyExists => {
                    temporary = failed.path
                }
                Err(failed) => return Err(Error::Write(named(&path, failed.error))),
            }
        }
        Ok(None)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            Sink::Stdout(stdout) => stdout,
            Sink::Direct(file) => file,
            Sink::Staged { file, .. } => file,
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes).map_err(|e| named(&self.name, e))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush().map_err(|e| named(&self.name, e))
    }
}

fn named(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}

fn is_same_file(output: &Path, input: &Path) -> bool {
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    // The comparison opens both, which would block on a named pipe.
    output.is_file() && input.is_file() && same_file::is_same_file(output, input).unwrap_or(false)
}

fn open(path: &Path) -> io::Result<Sink> {
    let existing = fs::metadata(path).ok();
    let is_special = existing.as_ref().is_some_and(|metadata| !metadata.is_file());
    let Some(destination) = follow_links(path)?.filter(|_| !is_special) else {
        return OpenOptions::new().append(true).open(path).map(Sink::Direct);
    };
    if existing.is_some() {
        // Renaming would replace even a file that is protected against writing.
        OpenOptions::new().append(true).open(path)?;
    }
    let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".subpulse-")
        .suffix(".part")
        .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?
        .into_parts();
    if let Some(metadata) = existing {
        file.set_permissions(metadata.permissions())?;
    }
    Ok(Sink::Staged { file: BufWriter::new(file), temporary, destination })
}

/// Where a chain of symbolic links ends, or `None` if it names an open descriptor, as
/// `/dev/stdout` does: the file behind that belongs to the shell and must not be replaced.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    const LONGEST_CHAIN: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..LONGEST_CHAIN {
        if path.starts_with("/proc") || path.starts_with("/dev/fd") {
            return Ok(None);
        }
        let Ok(target) = fs::read_link(&path) else { return Ok(Some(path)) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

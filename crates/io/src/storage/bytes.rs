use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::sources::{Packed, Pipe, Seekable, Source, View, fill_at};
use crate::error::{Error, Result, check_limit};
use crate::{limits, text};

enum Store {
    File(Box<dyn Seekable>),
    Pipe(Pipe),
    Packed(Packed),
    /// Pieces end to end, each with the offset at which it starts.
    Joined(Vec<(u64, Bytes)>),
    Other(Box<dyn Source>),
    View(Box<dyn View>),
}

/// A stretch of a file, a pipe or a compressed stream. Clones share the source.
#[derive(Clone)]
pub(crate) struct Bytes {
    path: Arc<Path>,
    store: Arc<Mutex<Store>>,
    start: u64,
    /// `None` is up to the end of a pipe or a compressed stream.
    len: Option<u64>,
}

impl Bytes {
    fn new(path: &Path, store: Store, len: Option<u64>) -> Self {
        Self { path: path.into(), store: Arc::new(Mutex::new(store)), start: 0, len }
    }

    /// Opens a file, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if text::is_stdin(path) {
            return Ok(Self::new(text::shown(path), Store::Pipe(Pipe::new(io::stdin())), None));
        }
        let file = File::open(path).map_err(|e| Error::read(path, e))?;
        let metadata = file.metadata().map_err(|e| Error::read(path, e))?;
        Ok(if metadata.is_file() {
            Self::new(path, Store::File(Box::new(file)), Some(metadata.len()))
        } else {
            Self::new(path, Store::Pipe(Pipe::new(file)), None)
        })
    }

    pub(crate) fn of_source(path: &Path, source: impl Source + 'static, len: u64) -> Self {
        Self::new(path, Store::Other(Box::new(source)), Some(len))
    }

    pub(crate) fn of_reader(
        path: &Path,
        mut reader: impl Read + Seek + Send + 'static,
    ) -> Result<Self> {
        let len = reader.seek(SeekFrom::End(0)).map_err(|e| Error::read(path, e))?;
        Ok(Self::new(path, Store::File(Box::new(reader)), Some(len)))
    }

    /// What `decoder` unpacks these bytes to.
    pub(crate) fn unpacked<D: Read + Send + 'static>(
        &self,
        decoder: impl FnOnce(io::BufReader<Reader>) -> D,
    ) -> Self {
        let packed = Packed::new(decoder(io::BufReader::new(self.reader(u64::MAX))));
        Self::new(&self.path, Store::Packed(packed), None)
    }

    /// A view of these bytes, which is `len` long unless they are a pipe.
    pub(crate) fn viewed(&self, view: impl View + 'static, len: Option<u64>) -> Self {
        let seen =
            Self::new(&self.path, Store::View(Box::new(view)), len.filter(|_| !self.is_pipe()));
        if self.is_pipe() {
            Self::new(&self.path, Store::Pipe(Pipe::new(seen.reader(u64::MAX))), None)
        } else {
            seen
        }
    }

    /// `pieces` of these bytes, each of known length, end to end.
    pub(crate) fn joined(&self, pieces: Vec<Self>) -> Self {
        let mut len = 0;
        let place = |piece: Self| {
            let start = len;
            len += piece.len.unwrap_or(0);
            (start, piece)
        };
        let store = Store::Joined(pieces.into_iter().map(place).collect());
        Self::new(&self.path, store, Some(len))
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn invalid(&self, problem: impl Into<String>) -> Error {
        Error::content(&self.path, problem)
    }

    /// Known for a pipe only once it has ended.
    pub(crate) fn len(&self) -> Option<u64> {
        self.len.or_else(|| match &*self.store() {
            Store::Pipe(pipe) => Some(pipe.len()?.saturating_sub(self.start)),
            _ => None,
        })
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.store, &other.store) && (self.start, self.len) == (other.start, other.len)
    }

    pub(crate) fn is_pipe(&self) -> bool {
        matches!(*self.store(), Store::Pipe(_))
    }

    /// Lets a pipe be read again from up to `bytes` back.
    pub(crate) fn remember(&self, bytes: usize) {
        if let Store::Pipe(pipe) = &mut *self.store() {
            pipe.remember(bytes);
        }
    }

    /// Everything from `offset` on.
    pub(crate) fn from(&self, offset: u64) -> Self {
        let len = self.len.map(|len| len.saturating_sub(offset));
        Self { start: self.start.saturating_add(offset), len, ..self.clone() }
    }

    /// The `len` bytes that a header claims are at `offset`.
    pub(crate) fn window(&self, offset: u64, len: u64) -> Result<Self> {
        let end = offset.saturating_add(len);
        if let Some(held) = self.len().filter(|&held| end > held) {
            return Err(self.cut_short(end, held));
        }
        self.check_unpacked(self.start.saturating_add(end))?;
        Ok(Self { len: Some(len), ..self.from(offset) })
    }

    /// The same, or else as many as there are, and what is wrong.
    pub(crate) fn claimed(&self, offset: u64, len: u64) -> Result<(Self, Option<String>)> {
        let end = offset.saturating_add(len);
        match self.len.filter(|&held| offset < held && held < end) {
            Some(held) => Ok((self.from(offset), Some(self.shortfall(end, held)))),
            None => Ok((self.window(offset, len)?, None)),
        }
    }

    fn shortfall(&self, claimed: u64, held: u64) -> String {
        let [held, claimed] = [held, claimed].map(|bytes| self.start.saturating_add(bytes));
        format!(
            "the file is shorter than its header claims: {held} bytes where {claimed} are needed; it is truncated or damaged"
        )
    }

    fn cut_short(&self, claimed: u64, held: u64) -> Error {
        self.invalid(format!("{}, so copy it again", self.shortfall(claimed, held)))
    }

    fn check_unpacked(&self, size: u64) -> Result<()> {
        let limit = if matches!(*self.store(), Store::Packed(_)) {
            limits::UNPACKED_BYTES
        } else {
            u64::MAX
        };
        check_limit(&self.path, "the unpacked size in bytes (store it uncompressed)", size, limit)
    }

    /// Unpacks these bytes and a little more, which reaches and tests a compressed source's checksum.
    pub(crate) fn unpack(&self) -> Result<()> {
        let end = self.start + self.len.unwrap_or(0) + limits::METADATA_BYTES;
        match &mut *self.store() {
            Store::Packed(packed) => {
                packed.unpack_to(end).map(drop).map_err(|e| Error::read(&self.path, e))
            }
            Store::Joined(pieces) => pieces.last().map_or(Ok(()), |(_, piece)| piece.unpack()),
            _ => Ok(()),
        }
    }

    /// Fills as much of `buffer` as there are bytes for.
    pub(crate) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let left = self.len.map_or(u64::MAX, |len| len.saturating_sub(offset));
        let wanted = left.min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let (position, buffer) = (self.start.saturating_add(offset), &mut buffer[..wanted]);
        self.check_unpacked(position.saturating_add(wanted as u64))?;
        let count = match &mut *self.store() {
            Store::File(file) => fill_at(file, position, buffer),
            Store::Pipe(pipe) => pipe.read_at(position, buffer),
            Store::Packed(packed) => packed.read_at(position, buffer),
            Store::Other(source) => source.fill(position, buffer).map(|()| wanted),
            Store::View(view) => Ok(view.read_at(position, buffer)?),
            Store::Joined(pieces) => Ok(read_joined(pieces, position, buffer)?),
        };
        match (count.map_err(|e| Error::read(&self.path, e))?, self.len) {
            (count, Some(len)) if count < wanted => Err(self.cut_short(len, offset + count as u64)),
            (count, _) => Ok(count),
        }
    }

    /// Up to `count` bytes from the start.
    pub(crate) fn head(&self, count: usize) -> Result<Vec<u8>> {
        let mut head = vec![0; count];
        let count = self.read_at(0, &mut head)?;
        head.truncate(count);
        Ok(head)
    }

    /// A piece of a header, which must be there.
    pub(crate) fn exact(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let window = self.window(offset, len)?;
        check_limit(&self.path, "the size of its metadata in bytes", len, limits::METADATA_BYTES)?;
        window.head(len as usize)
    }

    /// A cursor for libraries, which fails once it has been asked for more than `budget` bytes.
    pub(crate) fn reader(&self, budget: u64) -> Reader {
        Reader { bytes: self.clone(), position: 0, budget }
    }
}

fn read_joined(pieces: &[(u64, Bytes)], position: u64, buffer: &mut [u8]) -> Result<usize> {
    let first = pieces.partition_point(|(start, _)| *start <= position).saturating_sub(1);
    let mut filled = 0;
    for (start, piece) in &pieces[first..] {
        if filled == buffer.len() {
            break;
        }
        filled += piece.read_at(position + filled as u64 - start, &mut buffer[filled..])?;
    }
    Ok(filled)
}

pub(crate) struct Reader {
    bytes: Bytes,
    position: u64,
    budget: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min(1 << 20);
        let count =
            self.bytes.read_at(self.position, &mut buffer[..wanted]).map_err(
                |error| match error {
                    Error::Read { source, .. } => source,
                    Error::Content { problem, .. } => io::Error::other(problem),
                    other => io::Error::other(other),
                },
            )?;
        let over = || {
            io::Error::other(format!(
                "its index is above the limit of {} bytes",
                limits::METADATA_BYTES
            ))
        };
        self.budget = self.budget.checked_sub(count as u64).ok_or_else(over)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Reader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.bytes.len().and_then(|len| len.checked_add_signed(step)),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

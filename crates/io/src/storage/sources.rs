//! The places that bytes come from.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};

use tempfile::SpooledTempFile;

/// Enough to go back over a header, or over the overlap of two pulses.
const PIPE_HISTORY: usize = 1 << 20;
const LONGEST_PIPE_HISTORY: usize = 1 << 28;
const UNPACKED_IN_MEMORY: usize = 1 << 20;

pub(super) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// Bytes of a known length that a format's own reader makes.
pub(crate) trait Source: Send {
    /// `buffer` reaches no farther than they do.
    fn fill(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

/// Other bytes, in another order or without what lies between them.
pub(crate) trait View: Send {
    /// Fills as much of `buffer` as there are bytes for.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> crate::error::Result<usize>;
}

/// Reads until `buffer` is full or the input ends.
fn fill(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

pub(super) fn fill_at(
    input: &mut (impl Read + Seek),
    offset: u64,
    buffer: &mut [u8],
) -> io::Result<usize> {
    input.seek(SeekFrom::Start(offset))?;
    fill(input, buffer)
}

/// Input that can be read only once, with a short memory of what has passed.
pub(super) struct Pipe {
    input: Box<dyn Read + Send>,
    position: u64,
    ended: bool,
    history: VecDeque<u8>,
    history_size: usize,
}

impl Pipe {
    pub(super) fn new(input: impl Read + Send + 'static) -> Self {
        Self {
            input: Box::new(input),
            position: 0,
            ended: false,
            history: VecDeque::new(),
            history_size: PIPE_HISTORY,
        }
    }

    pub(super) fn len(&self) -> Option<u64> {
        self.ended.then_some(self.position)
    }

    pub(super) fn remember(&mut self, bytes: usize) {
        self.history_size = self.history_size.max(bytes.min(LONGEST_PIPE_HISTORY) + PIPE_HISTORY);
    }

    pub(super) fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if offset > self.position && !self.ended {
            let mut skipped = vec![0; (offset - self.position).min(1 << 16) as usize];
            while offset > self.position && !self.ended {
                let count = (offset - self.position).min(skipped.len() as u64) as usize;
                self.advance(&mut skipped[..count])?;
            }
        }
        let Some(behind) = self.position.checked_sub(offset) else { return Ok(0) };
        let Some(first) = (self.history.len() as u64).checked_sub(behind) else {
            return Err(io::Error::other(
                "this layout cannot be read from a pipe; give the file by name",
            ));
        };
        let (again, fresh) = buffer.split_at_mut(buffer.len().min(behind as usize));
        again
            .iter_mut()
            .zip(self.history.range(first as usize..))
            .for_each(|(to, from)| *to = *from);
        Ok(again.len() + if self.ended { 0 } else { self.advance(fresh)? })
    }

    fn advance(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = fill(&mut self.input, buffer)?;
        self.ended = count < buffer.len();
        self.position += count as u64;
        let newest = &buffer[count.saturating_sub(self.history_size)..count];
        self.history.drain(..(self.history.len() + newest.len()).saturating_sub(self.history_size));
        self.history.extend(newest);
        Ok(count)
    }
}

/// Compressed input, unpacked into a temporary file only as far as it has been asked for.
pub(super) struct Packed {
    decoder: Box<dyn Read + Send>,
    unpacked: SpooledTempFile,
    count: u64,
}

impl Packed {
    pub(super) fn new(decoder: impl Read + Send + 'static) -> Self {
        Self {
            decoder: Box::new(decoder),
            unpacked: SpooledTempFile::new(UNPACKED_IN_MEMORY),
            count: 0,
        }
    }

    /// Unpacks up to `end` bytes, and returns how many there now are.
    pub(super) fn unpack_to(&mut self, end: u64) -> io::Result<u64> {
        if end > self.count {
            self.unpacked.seek(SeekFrom::End(0))?;
            let mut chunk = vec![0; (end - self.count).min(1 << 18) as usize];
            while self.count < end {
                let wanted = (end - self.count).min(chunk.len() as u64) as usize;
                let count = fill(&mut self.decoder, &mut chunk[..wanted]).map_err(|e| {
                    io::Error::other(format!(
                        "its compressed data is damaged or cut short ({e}); copy it again"
                    ))
                })?;
                io::Write::write_all(&mut self.unpacked, &chunk[..count]).map_err(|e| {
                    io::Error::other(format!(
                        "no room to unpack it ({e}); set TMPDIR to a larger disk"
                    ))
                })?;
                self.count += count as u64;
                if count < wanted {
                    break;
                }
            }
        }
        Ok(self.count)
    }

    pub(super) fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.unpack_to(offset + buffer.len() as u64)?;
        fill_at(&mut self.unpacked, offset, buffer)
    }
}

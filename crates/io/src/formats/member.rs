//! One file in an archive.

use std::fmt::Display;
use std::io::{self, Read};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;

use crate::error::{Error, Result};
use crate::storage::Bytes;
use crate::text;

#[derive(Clone)]
pub(super) struct Member {
    pub(super) name: String,
    pub(super) stored: Bytes,
    pub(super) size: u64,
    pub(super) deflated: bool,
    pub(super) crc32: Option<u32>,
}

impl Member {
    pub(super) fn open(&self) -> Result<Bytes> {
        if !self.deflated {
            return Ok(self.stored.clone());
        }
        let checked = |packed| Checked::new(DeflateDecoder::new(packed), self);
        self.stored.unpacked(checked).window(0, self.size)
    }

    /// Tests the checksum of a stored member; a deflated one is tested as it is unpacked.
    pub(super) fn verify(&self) -> Result<()> {
        if !self.deflated && self.crc32.is_some() {
            let mut checked = Checked::new(self.stored.reader(u64::MAX), self);
            io::copy(&mut checked, &mut io::sink()).map_err(|e| damaged(&self.stored, e))?;
        }
        Ok(())
    }
}

/// Fails at the end of its input if the CRC-32 or the size is not the member's.
struct Checked<R> {
    input: CrcReader<R>,
    /// The checksum, and the size modulo 2³².
    expected: (Option<u32>, u32),
}

impl<R: Read> Checked<R> {
    fn new(input: R, member: &Member) -> Self {
        Self { input: CrcReader::new(input), expected: (member.crc32, member.size as u32) }
    }
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let crc = self.input.crc();
        if count == 0 && !buffer.is_empty() && self.expected != (Some(crc.sum()), crc.amount()) {
            return Err(io::Error::other("wrong checksum"));
        }
        Ok(count)
    }
}

pub(super) fn damaged(bytes: &Bytes, cause: impl Display) -> Error {
    let cause = text::printable(&cause.to_string());
    bytes.invalid(format!("the archive is damaged or truncated ({cause}); copy it again"))
}

use std::io::{self, Write};

use ndarray::{ArrayView, Dimension};
use num_complex::Complex32;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Error, Result};
use crate::formats::npy::MAGIC;

/// Writes named arrays as an `.npz` file for `numpy.load`, one at a time and without seeking.
///
/// ```
/// # fn main() -> Result<(), subpulse_io::Error> {
/// let mut arrays = subpulse_io::NpzWriter::new(Vec::new());
/// arrays.add_real("range_m", ndarray::aview1(&[0.0, 37.5]))?;
/// assert!(arrays.finish()?.starts_with(b"PK"));
/// # Ok(()) }
/// ```
#[must_use = "call `finish` to end the file"]
pub struct NpzWriter<W: Write>(ZipWriter<StreamWriter<Guarded<W>>>);

impl<W: Write> std::fmt::Debug for NpzWriter<W> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("NpzWriter")
    }
}

/// Swallows what follows a failure: the zip writer tries again when dropped, and prints if it fails.
struct Guarded<W> {
    out: W,
    failed: bool,
}

impl<W: Write> Write for Guarded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.failed {
            self.out.write_all(bytes).inspect_err(|_| self.failed = true)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.failed { Ok(()) } else { self.out.flush() }
    }
}

fn failed(error: zip::result::ZipError) -> Error {
    Error::Write(match error {
        zip::result::ZipError::Io(cause) => cause,
        other => io::Error::other(other),
    })
}

impl<W: Write> NpzWriter<W> {
    /// Starts an archive with no arrays.
    pub fn new(out: W) -> Self {
        Self(ZipWriter::new_stream(Guarded { out, failed: false }))
    }

    /// Adds a `float64` array.
    pub fn add_real<D: Dimension>(
        &mut self,
        name: &str,
        array: ArrayView<'_, f64, D>,
    ) -> Result<()> {
        self.add(name, "f8", array)
    }

    /// Adds a `complex64` array.
    pub fn add_complex<D: Dimension>(
        &mut self,
        name: &str,
        array: ArrayView<'_, Complex32, D>,
    ) -> Result<()> {
        self.add(name, "c8", array)
    }

    /// Adds one `uint64`.
    pub fn add_integer(&mut self, name: &str, value: u64) -> Result<()> {
        self.add(name, "u8", ndarray::aview0(&value))
    }

    fn add<T: bytemuck::Pod, D: Dimension>(
        &mut self,
        name: &str,
        code: &str,
        array: ArrayView<'_, T, D>,
    ) -> Result<()> {
        let order = if cfg!(target_endian = "big") { '>' } else { '<' };
        let shape: String = array.shape().iter().map(|len| format!("{len},")).collect();
        let dictionary =
            format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({shape})}}");
        // With the ten bytes before it and its newline, the header fills whole 64-byte blocks.
        let width = (dictionary.len() + 11).next_multiple_of(64) - 11;
        let header = [
            MAGIC,
            &[1, 0],
            &(width as u16 + 1).to_le_bytes(),
            format!("{dictionary:width$}\n").as_bytes(),
        ]
        .concat();
        let values = array.as_standard_layout();
        let bytes: &[u8] = bytemuck::cast_slice(values.as_slice().unwrap_or_default());
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(bytes.len() >= 1 << 31);
        self.0.start_file(format!("{name}.npy"), options).map_err(failed)?;
        self.0.write_all(&header).and_then(|()| self.0.write_all(bytes)).map_err(Error::Write)
    }

    /// Ends the archive and hands back the destination. Fails if any write did.
    pub fn finish(self) -> Result<W> {
        match self.0.finish().map_err(failed)?.into_inner() {
            Guarded { out, failed: false } => Ok(out),
            Guarded { .. } => {
                Err(Error::Write(io::Error::other("the archive is incomplete: a write failed")))
            }
        }
    }
}

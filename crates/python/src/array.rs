//! An array in Python's memory, read in place as the file that `numpy.save` would make of it.

use std::io::{self, Read, Seek, SeekFrom};

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub(crate) struct ArrayFile {
    header: Vec<u8>,
    /// Keeps the memory where it is.
    buffer: PyUntypedBuffer,
    /// The bytes that lie together.
    run: usize,
    /// The length and stride of each axis of such runs, fastest first.
    axes: Vec<(usize, isize)>,
    position: u64,
}

impl subpulse_present::recording::Array for ArrayFile {}

impl ArrayFile {
    /// The items of `array` follow `header` in C order.
    pub(crate) fn new(header: Vec<u8>, array: &Bound<'_, PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(array)?;
        if buffer.suboffsets().is_some() {
            return Err(PyValueError::new_err("an array of pointers cannot be read"));
        }
        let (mut run, mut axes) = (buffer.item_size(), Vec::new());
        for (&length, &stride) in buffer.shape().iter().zip(buffer.strides()).rev() {
            if axes.is_empty() && (stride == run as isize || length == 1) {
                run *= length;
            } else {
                axes.push((length, stride));
            }
        }
        Ok(Self { header, buffer, run, axes, position: 0 })
    }

    fn data_bytes(&self) -> usize {
        self.axes.iter().fold(self.run, |bytes, (length, _)| bytes.saturating_mul(*length))
    }

    /// Copies from byte `first` of the data, as far as its run reaches. Returns the bytes copied.
    fn copy(&self, first: usize, out: &mut [u8]) -> usize {
        let (mut index, inside) = (first / self.run, first % self.run);
        let (mut offset, count) = (inside as isize, out.len().min(self.run - inside));
        for &(length, stride) in &self.axes {
            (offset, index) = (offset + (index % length) as isize * stride, index / length);
        }
        // A safe read must take the GIL each time. Beside a busy Python thread, that made 20 dwells of
        // the reference job in `complex128` take 3.2 s instead of 0.7.
        #[allow(unsafe_code)]
        // SAFETY: each index is within its axis, so these bytes are items of the buffer, which is held.
        unsafe {
            std::ptr::copy_nonoverlapping(
                self.buffer.buf_ptr().cast::<u8>().offset(offset),
                out.as_mut_ptr(),
                count,
            );
        }
        count
    }
}

impl Read for ArrayFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let position = usize::try_from(self.position).unwrap_or(usize::MAX);
        let count = match position.checked_sub(self.header.len()) {
            None => (&self.header[position..]).read(out)?,
            Some(first) => {
                let (count, mut done) = (out.len().min(self.data_bytes().saturating_sub(first)), 0);
                while done < count {
                    done += self.copy(first + done, &mut out[done..count]);
                }
                count
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for ArrayFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let (from, step) = match target {
            SeekFrom::Start(position) => (position, 0),
            SeekFrom::Current(step) => (self.position, step),
            SeekFrom::End(step) => {
                (self.header.len().saturating_add(self.data_bytes()) as u64, step)
            }
        };
        self.position = from.checked_add_signed(step).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

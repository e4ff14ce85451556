//! MATLAB's MAT-files.

mod level4;
mod level5;

use super::Contents;
use crate::error::Result;
use crate::storage::Bytes;

const RESAVE: &str =
    "in MATLAB or Octave, load it and write it again with save('samples.mat', '-v7')";

pub(super) fn open(bytes: &Bytes, head: &[u8]) -> Result<Contents> {
    // The version and byte order decide: the text before them is free, and is sometimes wrong.
    let (format, variables) = match head.get(124..128) {
        Some(b"\x00\x01IM") => ("MATLAB 5 to 7", level5::variables(bytes, false)?),
        Some(b"\x01\x00MI") => ("MATLAB 5 to 7", level5::variables(bytes, true)?),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => {
            return super::hdf5::open(bytes, true);
        }
        _ if head.iter().take(4).any(|&byte| byte == 0) => ("MATLAB 4", level4::variables(bytes)?),
        _ => {
            return Err(bytes
                .invalid(format!("it has no binary MATLAB header, or a truncated one; {RESAVE}")));
        }
    };
    Ok(Contents {
        format,
        variables,
        holds_arrays: true,
        samples_down_columns: true,
        ..Contents::default()
    })
}

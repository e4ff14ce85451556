//! The forms that radios' own programs write: a header, or packets, around a stream of samples.

pub(super) mod blue;
mod frames;
pub(super) mod gnu_radio;
pub(super) mod sdriq;
pub(super) mod vita49;
pub(super) mod wav;

use crate::storage::unsigned;

/// A header's numbers. One that lies past its end is zero.
#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    fn whole(&self, at: usize, size: usize) -> u64 {
        self.bytes.get(at..at + size).map_or(0, |field| unsigned(field, self.big_endian))
    }

    fn double(&self, at: usize) -> f64 {
        f64::from_bits(self.whole(at, 8))
    }
}

/// What follows the first `key`.
fn after<'a>(bytes: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    bytes.windows(key.len()).position(|window| window == key).map(|at| &bytes[at + key.len()..])
}

/// The number that some text starts with.
fn leading_number(text: &[u8]) -> Option<f64> {
    let digits = text.iter().take_while(|byte| b"+-.0123456789eE".contains(byte)).count();
    str::from_utf8(&text[..digits]).ok()?.parse().ok()
}

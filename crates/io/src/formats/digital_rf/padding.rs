//! The fill that a continuous channel holds where nothing was recorded: NaN, or the lowest integer.

use crate::error::Result;
use crate::storage::{Bytes, Datatype};

const BLOCK_SAMPLES: u64 = 4096;
/// A shorter run of the lowest integer may be clipping.
const SHORTEST_GAP: u64 = 16;

/// Whether each of some `samples` of `frame` bytes is fill.
fn are_fill(
    bytes: &Bytes,
    (datatype, frame): (Datatype, u64),
    samples: impl Iterator<Item = u64>,
) -> impl Iterator<Item = Result<bool>> {
    let (mut block, mut held) = (vec![0; (BLOCK_SAMPLES * frame) as usize], None);
    samples.map(move |sample| {
        let within = sample % BLOCK_SAMPLES;
        if held.replace(sample - within) != Some(sample - within) {
            bytes.read_at((sample - within) * frame, &mut block)?;
        }
        let mut words =
            block[(within * frame) as usize..][..frame as usize].chunks(datatype.scalar.size);
        Ok(words.all(|word| datatype.scalar.is_fill(word)))
    })
}

/// How many of some `samples`, taken in this order, come before the first that was recorded.
pub(super) fn leading(
    bytes: &Bytes,
    layout: (Datatype, u64),
    samples: impl Iterator<Item = u64>,
) -> Result<u64> {
    let fill = are_fill(bytes, layout, samples).take_while(|is_fill| !matches!(is_fill, Ok(false)));
    fill.map(|is_fill| is_fill.map(u64::from)).sum()
}

pub(super) fn count(bytes: &Bytes, layout: (Datatype, u64)) -> Result<u64> {
    let (mut count, mut run) = (0, 0);
    for is_fill in are_fill(bytes, layout, 0..bytes.len().unwrap_or(0) / layout.1) {
        run = if is_fill? { run + 1 } else { 0 };
        count += if run == SHORTEST_GAP { run } else { u64::from(run > SHORTEST_GAP) };
    }
    Ok(count)
}

//! Samples that pile up at a limit: of I and Q in a converter, or of the envelope in an amplifier.

use num_complex::Complex32;

use crate::rows::{CHUNK, Rows, highest};
use crate::{Note, NoteKind};

const FEWEST: usize = 8;
/// Of the values above half the highest, Gaussian noise of any coarseness has under 1% at the top.
const PILE: f64 = 0.02;

/// `powers` are those of the chunks of the rows in use.
pub(crate) fn note_clipping(rows: &Rows<'_>, powers: &[f32]) -> Option<Note> {
    // Clipped samples come in the loudest chunks, and in noise few chunks are this near the loudest.
    let (least, each) = (0.6 * highest(powers), rows.gate.div_ceil(CHUNK));
    let mut loud: Vec<Complex32> = Vec::new();
    for (&row, powers) in rows.used.iter().zip(powers.chunks_exact(each)) {
        if highest(powers) > least {
            let chunks = rows.row(row).chunks(CHUNK).zip(powers).filter(|chunk| *chunk.1 > least);
            chunks.for_each(|(chunk, _)| loud.extend_from_slice(chunk));
        }
    }
    let of_parts = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
    let sizes = |is_envelope: bool| match is_envelope {
        false => Vec::from_iter(loud.iter().map(of_parts)),
        true => Vec::from_iter(loud.iter().map(|sample| sample.norm_sqr().sqrt())),
    };
    [false, true].into_iter().find_map(|is_envelope| {
        let size = |sample: &Complex32| {
            if is_envelope { sample.norm_sqr().sqrt() } else { of_parts(sample) }
        };
        let sizes = sizes(is_envelope);
        let top = highest(&sizes);
        // The two ends of a converter's range differ by one count in 32,768 or more.
        let is_at_top = |sample: &&Complex32| size(sample) >= top * (1.0 - 4e-5);
        let count = Some(sizes.iter().filter(|&&size| size >= top * (1.0 - 4e-5)).count())
            .filter(|&count| count >= FEWEST)?;
        let near = sizes.iter().filter(|&&size| size >= top / 2.0).count();
        let mut at_top = loud.iter().filter(is_at_top);
        // Without noise, an echo at rest repeats one highest value.
        let varies = at_top
            .next()
            .is_some_and(|first| at_top.any(|other| (other - first).norm() > 0.1 * top));
        let gap =
            sizes.iter().copied().filter(|&size| size < top * (1.0 - 4e-5)).fold(0.0, f32::max);
        // Nor is the top of a few coarse counts a limit, unless it holds most of them.
        let pile = if top - gap > 0.1 * top { 0.5 } else { PILE };
        (count as f64 > pile * near as f64 && varies).then(|| {
            let all: usize =
                rows.used.iter().map(|&row| rows.row(row).iter().filter(is_at_top).count()).sum();
            Note::new(NoteKind::Clipping).with("samples", all as f64).with("limit", top.into())
        })
    })
}

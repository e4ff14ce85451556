//! Samples that pile up at a limit: of I and Q in a converter, or of the envelope in an amplifier.

use num_complex::Complex32;

use crate::rows::{CHUNK, Rows};
use crate::{Note, NoteKind};

const FEWEST: usize = 8;
/// Of the values above half the highest, Gaussian noise of any coarseness has under 1% at the top.
const PILE: f64 = 0.02;

/// `powers` are those of the chunks of the rows in use.
pub(crate) fn note_clipping(rows: &Rows<'_>, powers: &[f32]) -> Option<Note> {
    // Clipped samples come in the loudest chunks, and in noise few chunks are this near the loudest.
    let (least, each) = (
        0.6 * powers.iter().copied().fold(0.0, |top, power| if power > top { power } else { top }),
        rows.gate.div_ceil(CHUNK),
    );
    let loudest = powers.iter().enumerate().filter(|&(_, &power)| power > least);
    let loud: Vec<Complex32> = loudest
        .flat_map(|(index, _)| {
            rows.row(rows.used[index / each]).chunks(CHUNK).nth(index % each).unwrap_or_default()
        })
        .copied()
        .collect();
    let of_parts = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
    let sizes: [&dyn Fn(&Complex32) -> f32; 2] = [&of_parts, &|sample| sample.norm_sqr().sqrt()];
    sizes.into_iter().find_map(|size| {
        let top = loud.iter().map(size).fold(0.0, f32::max);
        // The two ends of a converter's range differ by one count in 32,768 or more.
        let is_at_top = |sample: &&Complex32| size(sample) >= top * (1.0 - 4e-5);
        let mut at_top = loud.iter().filter(is_at_top);
        let (count, near) = (
            at_top.clone().count(),
            loud.iter().filter(|sample| size(sample) >= top / 2.0).count(),
        );
        // Without noise, an echo at rest repeats one highest value.
        let varies = at_top
            .next()
            .is_some_and(|first| at_top.any(|other| (other - first).norm() > 0.1 * top));
        let gap =
            loud.iter().map(size).filter(|&size| size < top * (1.0 - 4e-5)).fold(0.0, f32::max);
        // Nor is the top of a few coarse counts a limit, unless it holds most of them.
        let pile = if top - gap > 0.1 * top { 0.5 } else { PILE };
        (count >= FEWEST && count as f64 > pile * near as f64 && varies).then(|| {
            let all: usize =
                rows.used.iter().map(|&row| rows.row(row).iter().filter(is_at_top).count()).sum();
            Note::new(NoteKind::Clipping).with("samples", all as f64).with("limit", top.into())
        })
    })
}

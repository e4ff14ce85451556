//! Interference that comes and goes: sparks, and the pulses of other radars.
//!
//! An echo lasts a whole pulse, and comes again with the next. What is loud without doing one of
//! the two is blanked.

use std::ops::Range;

use subpulse_compress::simd::vectorised;
use subpulse_detect::summed_threshold;

use crate::rows::{CHUNK, Rows, quantile};

/// The rows from which each column's usual power is taken, to about 20% at worst.
const SAMPLED_ROWS: usize = 21;
/// An echo is looked for in this many pulses to each side.
const NEIGHBOURS: usize = 3;
/// One noise power in e²² passes its threshold: one dwell in thousands has such a chunk.
const RARITY: f64 = 22.0;
/// Thresholds are raised by this, since the levels that they multiply are estimates.
const ALLOWANCE: f64 = 1.4;
/// Against a return, which may fade as a single Rayleigh amplitude does.
const OVER_A_RETURN: f32 = (RARITY * ALLOWANCE / std::f64::consts::LN_2) as f32;

/// What is known beforehand of echoes, in chunks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Echoes {
    /// The shortest stretch that one fills; 0 if its envelope has holes.
    pub(crate) shortest: usize,
    pub(crate) longest: usize,
    /// How far one can reach past where it was in a neighbouring pulse.
    pub(crate) drift_a_pulse: f64,
    pub(crate) uneven: usize,
}

/// A stretch of one row that is to be blanked, and its power over the usual.
pub(crate) struct Impulse {
    pub(crate) row: usize,
    pub(crate) columns: Range<usize>,
    pub(crate) over_usual: f32,
}

/// `powers` are those of the chunks of the rows in use. In an irregular row an echo need not come again.
pub(crate) fn find_impulses(
    rows: &Rows<'_>,
    powers: &[f32],
    echoes: Echoes,
    is_irregular: &[bool],
) -> Vec<Impulse> {
    let mut found = Vec::new();
    let mut grid = Grid { powers: powers.to_vec(), width: rows.gate.div_ceil(CHUNK), scale: 1 };
    // A long pulse that is too weak to show in one chunk does so in the mean of four, or of sixteen.
    while grid.scale == 1 || (grid.scale <= 16 && grid.scale <= echoes.longest && grid.width > 1) {
        for (index, cells, over_usual) in
            grid.outliers(echoes, &|index| !is_irregular[rows.used[index]])
        {
            let columns =
                cells.start * grid.scale * CHUNK..(cells.end * grid.scale * CHUNK).min(rows.gate);
            found.push(Impulse { row: rows.used[index], columns, over_usual });
        }
        grid = grid.coarser();
    }
    found
}

/// Mean powers, as `[row in use, cell]`.
struct Grid {
    powers: Vec<f32>,
    width: usize,
    /// The chunks in a cell.
    scale: usize,
}

impl Grid {
    fn rows(&self) -> usize {
        self.powers.len() / self.width
    }

    fn row(&self, row: usize) -> &[f32] {
        &self.powers[row * self.width..][..self.width]
    }

    fn coarser(&self) -> Self {
        let width = self.width.div_ceil(4);
        let mut powers = Vec::with_capacity(self.rows() * width);
        for (fours, rest) in self.powers.chunks_exact(self.width).map(<[f32]>::as_chunks::<4>) {
            powers.extend(fours.iter().map(|[a, b, c, d]| ((a + b) + (c + d)) / 4.0));
            powers.extend((!rest.is_empty()).then(|| rest.iter().sum::<f32>() / 4.0));
        }
        Self { powers, width, scale: 4 * self.scale }
    }

    /// Each column's median, or with too few rows that of all cells.
    fn usual(&self) -> Vec<f32> {
        if self.rows() <= NEIGHBOURS {
            return vec![quantile(&mut self.powers.clone(), 0.5); self.width];
        }
        const COLUMNS: usize = 16;
        let sampled = (0..self.rows()).step_by(self.rows().div_ceil(SAMPLED_ROWS) | 1);
        let (count, mut usual) = (sampled.len(), Vec::with_capacity(self.width));
        for first in (0..self.width).step_by(COLUMNS) {
            // Powers are in the order of their bits. Many columns are sorted at once, with no branch.
            let (columns, mut tile) =
                (first..self.width.min(first + COLUMNS), [[0; COLUMNS]; SAMPLED_ROWS]);
            for (bits, row) in tile.iter_mut().zip(sampled.clone()) {
                bits.iter_mut()
                    .zip(&self.row(row)[columns.clone()])
                    .for_each(|(bits, power)| *bits = power.to_bits());
            }
            vectorised(
                #[inline(always)]
                || {
                    for next in 1..count {
                        let mut highest = tile[next];
                        for row in &mut tile[..next] {
                            for column in 0..COLUMNS {
                                let (one, other) = (row[column], highest[column]);
                                (row[column], highest[column]) = (one.min(other), one.max(other));
                            }
                        }
                        tile[next] = highest;
                    }
                },
            );
            usual.extend((0..columns.len()).map(|column| {
                let blanks = tile[..count].iter().take_while(|row| row[column] == 0).count();
                f32::from_bits(tile[blanks.midpoint(count).min(count - 1)][column])
            }));
        }
        usual
    }

    /// The multiple of its column's median that noise passes as seldom as [`RARITY`] says. How widely
    /// the cells scatter tells how many independent values each is the mean of.
    fn threshold(&self, usual: &[f32]) -> f32 {
        let cells = self.powers.iter().enumerate().step_by(self.powers.len().div_ceil(255) | 1);
        let mut ratios: Vec<f32> = cells
            .map(|(index, power)| power / usual[index % self.width])
            .filter(|ratio| ratio.is_finite())
            .collect();
        let quartiles = f64::from(quantile(&mut ratios, 0.75) / quantile(&mut ratios, 0.25)).ln();
        // The log of a mean of n powers has quartiles about 1.35 / √n apart. Few cells give a rough n.
        let doubt = 1.0 + 2.5 / (ratios.len() as f64).sqrt();
        let terms = ((1.35 / (doubt * quartiles)).powi(2) as usize).clamp(1, self.scale * CHUNK);
        (ALLOWANCE * summed_threshold(RARITY, terms) / (terms as f64 - 0.31)) as f32
    }

    /// Finds the stretches that are no echo, and clears them from the grid.
    fn outliers(
        &mut self,
        echoes: Echoes,
        repeats: &dyn Fn(usize) -> bool,
    ) -> Vec<(usize, Range<usize>, f32)> {
        let usual = self.usual();
        let (threshold, quiet) = (self.threshold(&usual), quantile(&mut usual.clone(), 0.25));
        let mut found: Vec<(usize, Range<usize>, f32)> = Vec::new();
        for (row, powers) in self.powers.chunks_exact(self.width).enumerate() {
            let is_loud = |(power, usual): (&f32, &f32)| *power > threshold * usual;
            let mut cell = if powers.iter().zip(&usual).fold(false, |any, pair| any | is_loud(pair))
            {
                0
            } else {
                self.width
            };
            while cell < self.width {
                let passes = |reference: f32| {
                    let reference = reference.max(usual[cell]).max(quiet);
                    // Over a return, or where the gain is higher than elsewhere, more is asked.
                    powers[cell]
                        > reference
                            * if reference > 3.0 * quiet {
                                OVER_A_RETURN.max(threshold)
                            } else {
                                threshold
                            }
                };
                if passes(0.0)
                    && (repeats(row) && passes(self.in_neighbours(row, cell, echoes))
                        || passes(self.beside(row, cell, echoes)))
                {
                    let is_skirt = |&other: &usize| {
                        powers[other] > 2.0 * usual[other] && powers[other] < 2.0 * powers[cell]
                    };
                    let start =
                        cell - usize::from(cell.checked_sub(1).as_ref().is_some_and(is_skirt));
                    let end =
                        cell + 1 + usize::from(cell + 1 < self.width && is_skirt(&(cell + 1)));
                    let over_usual = powers[cell] / usual[cell].max(quiet);
                    match found.last_mut().filter(|last| last.0 == row && last.1.end >= start) {
                        Some(last) => {
                            (last.1.end, last.2) = (end.max(last.1.end), last.2.max(over_usual))
                        }
                        None => found.push((row, start..end, over_usual)),
                    }
                }
                cell += 1;
            }
        }
        found
            .iter()
            .for_each(|(row, cells, _)| self.powers[row * self.width..][cells.clone()].fill(0.0));
        found
    }

    /// The power that half of the neighbouring pulses reach, about where the cell is.
    fn in_neighbours(&self, row: usize, cell: usize, echoes: Echoes) -> f32 {
        if self.rows() <= NEIGHBOURS {
            return f32::INFINITY;
        }
        let first =
            row.saturating_sub(NEIGHBOURS).min(self.rows().saturating_sub(2 * NEIGHBOURS + 1));
        let mut top = [0.0f32; NEIGHBOURS];
        for other in
            (first..self.rows().min(first + 2 * NEIGHBOURS + 1)).filter(|&other| other != row)
        {
            let drift = ((echoes.drift_a_pulse * row.abs_diff(other) as f64) as usize + 1)
                .div_ceil(self.scale);
            let near = cell.saturating_sub(drift + echoes.uneven.div_ceil(self.scale))
                ..self.width.min(cell.saturating_add(drift) + 1);
            let power = self.row(other)[near].iter().copied().fold(0.0, f32::max);
            top = [top[0].max(power), top[1].max(top[0].min(power)), top[2].max(top[1].min(power))];
        }
        top[if self.rows() > 2 * NEIGHBOURS { 2 } else { 1 }]
    }

    /// The median power of the louder half pulse beside the cell. Inside an echo, that is the echo's.
    fn beside(&self, row: usize, cell: usize, echoes: Echoes) -> f32 {
        let (half, powers) = ((echoes.shortest / 2).min(16), self.row(row));
        // At an end of the gate, or beside a blank, the rest of an echo may be out of sight.
        if self.scale > 1
            || half < 3
            || cell < half
            || cell + half >= self.width
            || powers[cell - half..=cell + half].contains(&0.0)
        {
            return f32::INFINITY;
        }
        let median = |cells: Range<usize>| quantile(&mut powers[cells].to_vec(), 0.5);
        median(cell - half..cell).max(median(cell + 1..cell + 1 + half))
    }
}

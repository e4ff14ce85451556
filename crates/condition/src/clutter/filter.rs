use std::ops::Range;

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, overlap, widen};

/// What was taken out of a dwell's samples as clutter.
///
/// In each block of pulses and each segment of the gate, every column `x` became `x − V Vᴴ x`, for a
/// few orthogonal vectors `V` that are no longer than 1. A notch has one, which is constant.
#[derive(Debug, Clone, Default)]
pub struct ClutterFilter {
    blocks: Vec<Block>,
}

#[derive(Debug, Clone)]
pub(super) struct Block {
    pub(super) pulses: Range<usize>,
    pub(super) segment: usize,
    /// For each segment, its vectors one after the other.
    pub(super) vectors: Vec<Vec<Complex32>>,
}

/// `Vᴴ x` for some columns of some signal `x`: the part of it that a [`ClutterFilter`] takes out.
#[derive(Debug, Clone, Default)]
pub struct Projection {
    columns: Range<usize>,
    blocks: Range<usize>,
    rank: usize,
    /// As `[block, vector, column]`.
    lines: Vec<Complex32>,
}

impl Projection {
    /// The inner product of what the filter takes out of this signal, with the other signal.
    pub fn product(&self, other: &Self) -> Complex64 {
        widen(correlate(&self.lines, 0, &other.lines))
    }

    /// Whether both lie in the same blocks of pulses, as they must for their product.
    #[doc(hidden)]
    pub fn shares_blocks(&self, other: &Self) -> bool {
        self.blocks == other.blocks
    }
}

impl Block {
    fn rank(&self) -> usize {
        self.vectors.iter().map(Vec::len).max().unwrap_or(0) / self.pulses.len()
    }

    /// Each segment's share of some columns, with the weight that each of its vectors gives a pulse.
    fn weights(
        &self,
        pulse: usize,
        columns: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, usize, Complex32)> {
        let segments = self
            .vectors
            .iter()
            .enumerate()
            .take(columns.end.div_ceil(self.segment))
            .skip(columns.start / self.segment);
        segments.flat_map(move |(segment, vectors)| {
            let shared = columns.start.max(segment * self.segment)
                ..columns.end.min((segment + 1) * self.segment);
            let weights = vectors[pulse - self.pulses.start..].iter().step_by(self.pulses.len());
            weights.enumerate().map(move |(vector, &weight)| (shared.clone(), vector, weight))
        })
    }
}

impl ClutterFilter {
    pub(crate) fn clear(&mut self) {
        self.blocks.clear();
    }

    pub(super) fn push(&mut self, block: Block) {
        self.blocks.push(block);
    }

    /// Adds a block that removes the mean of those of its pulses that are `used`.
    pub(crate) fn push_notch(&mut self, pulses: Range<usize>, used: &[bool], gate: usize) {
        let used = &used[pulses.clone()];
        let weight = (used.iter().filter(|&&used| used).count().max(1) as f32).sqrt().recip();
        let vector = used.iter().map(|&used| if used { weight.into() } else { Complex32::ZERO });
        self.push(Block { pulses, segment: gate, vectors: vec![vector.collect()] });
    }

    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    fn block_of(&self, pulse: usize) -> usize {
        self.blocks.partition_point(|block| block.pulses.end <= pulse)
    }

    /// The pulses' worth of white noise that it takes out of these pulses, on average over `columns`.
    pub fn removed_pulses(&self, pulses: Range<usize>, columns: Range<usize>) -> f64 {
        let blocks = self.blocks[self.block_of(pulses.start)..]
            .iter()
            .take_while(|block| block.pulses.start < pulses.end);
        let of_block = |block: &Block| {
            let shared = pulses.start.max(block.pulses.start)..pulses.end.min(block.pulses.end);
            let weights = shared.flat_map(|pulse| block.weights(pulse, columns.clone()));
            weights
                .map(|(shared, _, weight)| f64::from(weight.norm_sqr()) * shared.len() as f64)
                .sum::<f64>()
        };
        blocks.map(of_block).sum::<f64>() / columns.len().max(1) as f64
    }

    /// The pulses that are filtered together with this one, and the vectors `V` of a column, end to end.
    #[doc(hidden)]
    pub fn vectors(&self, pulse: usize, column: usize) -> (Range<usize>, &[Complex32]) {
        let block =
            self.blocks.get(self.block_of(pulse)).filter(|block| block.pulses.contains(&pulse));
        let own = block.and_then(|block| {
            Some((block.pulses.clone(), &block.vectors.get(column / block.segment)?[..]))
        });
        own.unwrap_or_default()
    }

    /// Starts the projection of a signal that lies within these pulses, of one burst, and columns.
    pub fn start(&self, projection: &mut Projection, pulses: Range<usize>, columns: Range<usize>) {
        let first = self.block_of(pulses.start);
        let blocks =
            first..self.blocks.partition_point(|block| block.pulses.start < pulses.end).max(first);
        projection.rank = self.blocks[blocks.clone()].iter().map(Block::rank).max().unwrap_or(0);
        projection.lines.clear();
        projection.lines.resize(blocks.len() * projection.rank * columns.len(), Complex32::ZERO);
        (projection.blocks, projection.columns) = (blocks, columns);
    }

    /// Adds `gain · samples`, which stand in a pulse's row from `start` on, to the signal.
    pub fn project(
        &self,
        projection: &mut Projection,
        pulse: usize,
        (start, samples): (isize, &[Complex32]),
        gain: Complex32,
    ) {
        let (index, Projection { columns, blocks, rank, lines }) =
            (self.block_of(pulse), projection);
        let Some(block) = self
            .blocks
            .get(index)
            .filter(|block| blocks.contains(&index) && block.pulses.contains(&pulse))
        else {
            return;
        };
        let inside = overlap(columns.len(), start - columns.start as isize, samples.len()).0;
        for (shared, vector, weight) in
            block.weights(pulse, columns.start + inside.start..columns.start + inside.end)
        {
            let line = &mut lines[((index - blocks.start) * *rank + vector) * columns.len()..];
            let part = &mut line[shared.start - columns.start..shared.end - columns.start];
            accumulate(part, start - shared.start as isize, samples, gain * weight.conj());
        }
    }

    /// Filters a signal that has been added to a dwell's rows, given its projection.
    ///
    /// # Panics
    /// If the rows, of `gate` samples each, are not the whole dwell's.
    pub fn remove(&self, projection: &Projection, rows: &mut [Complex32], gate: usize) {
        let Projection { columns, blocks, rank, lines } = projection;
        for (index, block) in self.blocks[blocks.clone()].iter().enumerate() {
            for pulse in block.pulses.clone() {
                for (shared, vector, weight) in block.weights(pulse, columns.clone()) {
                    let line = &lines[(index * rank + vector) * columns.len()..][..columns.len()];
                    let row = &mut rows[pulse * gate..][shared.clone()];
                    accumulate(row, columns.start as isize - shared.start as isize, line, -weight);
                }
            }
        }
    }

    /// Filters all rows of a dwell.
    pub(crate) fn apply(&self, rows: &mut [Complex32], gate: usize) {
        let mut projection = Projection::default();
        for block in &self.blocks {
            self.start(&mut projection, block.pulses.clone(), 0..gate);
            for pulse in block.pulses.clone() {
                self.project(
                    &mut projection,
                    pulse,
                    (0, &rows[pulse * gate..][..gate]),
                    Complex32::ONE,
                );
            }
            self.remove(&projection, rows, gate);
        }
    }

    /// Gives a stretch of one filtered row the values that the clutter in the other pulses implies,
    /// as if that had been done before filtering. The stretch is then zero, and has spread nowhere.
    pub(crate) fn bridge(
        &self,
        rows: &mut [Complex32],
        gate: usize,
        pulse: usize,
        columns: Range<usize>,
    ) {
        let (mut change, mut projection) =
            (vec![Complex32::ZERO; columns.len()], Projection::default());
        for (column, change) in columns.clone().zip(&mut change) {
            let passed = 1.0 - self.removed_pulses(pulse..pulse + 1, column..column + 1);
            *change = -rows[pulse * gate + column] / passed.max(0.02) as f32;
        }
        accumulate(
            &mut rows[pulse * gate..][..gate],
            columns.start as isize,
            &change,
            Complex32::ONE,
        );
        self.start(&mut projection, pulse..pulse + 1, columns.clone());
        self.project(&mut projection, pulse, (columns.start as isize, &change), Complex32::ONE);
        self.remove(&projection, rows, gate);
    }
}

//! Planes kept at a byte a part and a byte of power, to be added and to be read between their cells.

use std::f64::consts::PI;

use num_complex::Complex32;
use pulp::bytemuck::{cast, cast_slice};
use pulp::{Simd, WithSimd};

use super::Plane;
use crate::direct::{narrow, nearest, nearest_bits, turn};
use crate::simd::{dispatch, lanes, prefetch};

const COUNTS: f32 = PackedPlanes::COUNTS;
/// The columns whose real parts, imaginary parts or powers share a word.
const QUAD: usize = PackedPlanes::QUAD;
/// The columns of a row that are judged together.
const STRETCH: usize = 64;
const LINE_WORDS: usize = 16;
/// Between rows, a value is made of the four nearest, which loses 0.25 dB on average.
const TAPS: usize = 4;
/// Those for places that span up to two rows.
const READ_ROWS: usize = TAPS + 2;
/// The places from one row to the next that have weights of their own.
const POINTS: usize = 8;
/// Room for the places that are read at once.
const PLACES: usize = 8;
/// Adding this leaves a value's nearest whole number in a float's low bits.
const NO_FRACTION: f32 = (3 << 22) as f32;

/// A column of one of the planes, and its weight in a sum of columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    /// The index that it was stored under.
    pub plane: usize,
    /// Counted from 0.
    pub column: usize,
    /// What its cells are multiplied by.
    pub weight: Complex32,
}

/// The powers that [`PackedPlanes::store`] looks out for.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The cells above this are listed.
    pub high: f32,
    /// A stretch of a row gets no powers if a cell of it passes this...
    pub loud: f32,
    /// ...or its mean this.
    pub loud_mean: f32,
}

/// How many planes there are, and how their powers lie.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PackedShape {
    /// Of the same size.
    pub planes: usize,
    /// Of each.
    pub rows: usize,
    /// Of each row.
    pub columns: usize,
    /// The zeros before each row of powers, and after the last.
    pub gap: usize,
    /// The rows from one place that is read to the next. They span under two.
    pub step: f64,
}

impl PackedShape {
    /// Where a row's powers start.
    #[inline]
    pub fn start(&self, plane: usize, row: usize) -> usize {
        (plane * self.rows + row) * (self.columns + self.gap) + self.gap
    }
}

/// Planes whose cells have a power of about 1, and whose rows are the bins of a DFT.
#[derive(Debug, Default)]
pub struct PackedPlanes {
    shape: PackedShape,
    /// As `[plane, group of rows, quad of columns, part, lane]`. Each count has 128 added.
    parts: Vec<u32>,
    powers: Vec<u8>,
    lanes: usize,
    /// For the first place at each point after the second row: `[row, part, place]`.
    weights: [[[[f32; PLACES]; 2]; READ_ROWS]; POINTS],
}

impl PackedPlanes {
    /// The counts of a cell of size 1. Rounding then adds 0.3% to its power. Past a size of 16, a cell
    /// and the three beside it are lost.
    pub const COUNTS: f32 = 8.0;
    /// What is kept of a power of 1.
    pub const POWER_COUNTS: f64 = 4.0;
    /// Strips start at multiples of this column.
    pub const QUAD: usize = 4;

    /// Makes room for planes of this shape. Those that are held stay, if they have it.
    pub fn reshape(&mut self, shape: PackedShape) {
        if std::mem::replace(&mut self.shape, shape) == shape {
            return;
        }
        let PackedShape { planes, rows, columns, .. } = shape;
        self.weights = Default::default();
        for (point, place) in
            (0..POINTS).flat_map(|point| (0..PLACES).map(move |place| (point, place)))
        {
            let at = point as f64 / POINTS as f64 + place as f64 * shape.step;
            let rows =
                self.weights[point].iter_mut().skip(at as usize).zip(row_weights(rows, at.fract()));
            rows.for_each(|([re, im], weight)| (re[place], im[place]) = (weight.re, weight.im));
        }
        let words = 2 * planes * rows.next_multiple_of(lanes()) * columns.div_ceil(QUAD);
        self.parts = vec![0; words + LINE_WORDS];
        self.powers = vec![0; shape.start(planes, 0)];
    }

    /// Of each row.
    pub fn columns(&self) -> usize {
        self.shape.columns
    }

    /// Laid out as the shape [says](PackedShape::start).
    pub fn powers(&self) -> &[u8] {
        &self.powers
    }

    /// The first word of a quad, in the group that starts at a row.
    #[inline(always)]
    fn word(&self, plane: usize, row: usize, column: usize) -> usize {
        let rows = (self.shape.rows + self.lanes - 1) & !(self.lanes - 1);
        let first_line = self.parts.as_ptr().addr().wrapping_neg() / 4 % LINE_WORDS;
        first_line
            + 2 * ((plane * rows + row) * self.shape.columns.div_ceil(QUAD)
                + column / QUAD * self.lanes)
    }

    /// Keeps the columns of `strip` from 1 on, each times its scale to counts, at this plane, row and column. Lists
    /// its `high` cells, by its own rows and columns. All strips must have the same lanes.
    ///
    /// # Panics
    /// If it does not fit there.
    pub fn store(
        &mut self,
        (plane, first_row, column): (usize, usize, usize),
        (strip, scales): (&Plane, &[f32]),
        limits: Limits,
        high: &mut Vec<(usize, usize)>,
    ) {
        self.lanes = strip.lanes();
        high.clear();
        for (row, cells) in strip.groups(1..1 + scales.len()) {
            let word = self.word(plane, first_row + row, column);
            let pack = Pack {
                cells,
                scales,
                limits,
                parts: &mut self.parts[word..],
                powers: &mut self.powers[self.shape.start(plane, first_row + row) + column..],
                stride: self.shape.columns + self.shape.gap,
                rows: row..strip.rows().min(row + self.lanes),
                high,
            };
            if self.lanes == 1 { pack.with_simd(pulp::Scalar) } else { dispatch(pack) }
        }
    }

    /// The first of the rows around the places from `row` on, and the point at which that lies.
    #[inline(always)]
    fn locate(&self, row: f64) -> (usize, usize) {
        let rows = self.shape.rows;
        let wrapped = row - rows as f64 * nearest(row / rows as f64 - 0.5);
        let point = nearest_bits((wrapped + (rows - 1) as f64) * POINTS as f64) as u32 as usize;
        (point / POINTS - if point / POINTS >= rows { rows } else { 0 }, point % POINTS)
    }

    /// Has what [`powers_at`](Self::powers_at) will read brought into cache.
    pub fn ask_for(&self, terms: &[Term], row: f64) {
        let first = self.locate(row).0;
        let last = first + READ_ROWS - 1;
        for row in [first, if last < self.shape.rows { last } else { 0 }] {
            let group = row & !(self.lanes - 1);
            for term in terms {
                prefetch(self.parts.as_ptr().wrapping_add(self.word(
                    term.plane,
                    group,
                    term.column,
                )));
            }
        }
    }

    /// The power of the sum of `terms` at places that may lie between two rows. They start at `row`,
    /// are the shape's step apart, and wrap around.
    ///
    /// # Panics
    /// If a term is not in the planes.
    pub fn powers_at(&self, terms: &[Term], row: f64) -> [f32; PLACES] {
        let read = Read { planes: self, terms, row };
        if self.lanes == 1 { read.with_simd(pulp::Scalar) } else { dispatch(read) }
    }
}

/// The filter for a tone that lies `fraction` past a row. Noise keeps its power in it.
fn row_weights(rows: usize, fraction: f64) -> [Complex32; TAPS] {
    let (count, first_tap) = (rows as f64, usize::from(rows < TAPS));
    let weights: [_; TAPS] = std::array::from_fn(|tap| {
        let apart = fraction + 1.0 - tap as f64 + 1e-9;
        let is_distinct = (first_tap..first_tap + rows).contains(&tap);
        let size = if is_distinct { (PI * apart).sin() / (PI * apart / count).sin() } else { 0.0 };
        turn(-apart * (count - 1.0) / (2.0 * count)) * size
    });
    let size = weights.iter().map(|weight| weight.norm_sqr()).sum::<f64>().sqrt();
    weights.map(|weight| narrow(weight / size) / COUNTS)
}

/// Rounds one group of a plane.
struct Pack<'a> {
    cells: &'a [f32],
    scales: &'a [f32],
    limits: Limits,
    parts: &'a mut [u32],
    powers: &'a mut [u8],
    stride: usize,
    rows: std::ops::Range<usize>,
    high: &'a mut Vec<(usize, usize)>,
}

impl WithSimd for Pack<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { cells, scales, limits, parts, powers, stride, rows, high } = self;
        let cells = S::as_simd_f32s(cells).0.as_chunks::<2>().0.chunks(STRETCH);
        let parts = S::as_mut_simd_u32s(parts).0.as_chunks_mut::<2>().0.chunks_mut(STRETCH / QUAD);
        // A louder power would not fit in its byte.
        let loud = limits.loud.min(255.0 / PackedPlanes::POWER_COUNTS as f32);
        let [high_counts, loud_counts, loud_sum] =
            [limits.high, loud, limits.loud_mean * STRETCH as f32]
                .map(|power| power * COUNTS * COUNTS);
        let mut tile = [simd.splat_u32s(0); STRETCH / QUAD];
        let stretches = cells.zip(scales.chunks(STRETCH)).zip(parts);
        for (first, ((cells, scales), parts)) in (0..).step_by(STRETCH).zip(stretches) {
            (0..rows.len()).for_each(|lane| {
                prefetch(powers.as_ptr().wrapping_add(lane * stride + first + STRETCH))
            });
            // 1. The words, with each lane's highest power and its sum.
            let ((quads, last), (fours, last_scales)) =
                (cells.as_chunks::<QUAD>(), scales.as_chunks::<QUAD>());
            let mut seen = [simd.splat_f32s(0.0); 2];
            for (((quad, scales), parts), powers) in
                quads.iter().zip(fours).zip(&mut *parts).zip(&mut tile)
            {
                (*parts, *powers) = pack(simd, quad, scales, &mut seen);
            }
            if !last.is_empty() {
                let (mut quad, mut scales) = ([last[0]; QUAD], [0.0; QUAD]);
                quad[..last.len()].copy_from_slice(last);
                scales[..last.len()].copy_from_slice(last_scales);
                (parts[quads.len()], tile[quads.len()]) = pack(simd, &quad, &scales, &mut seen);
            }

            // 2. Each lane's powers go to its row.
            let (tops, sums) = cast_slice::<_, f32>(&seen).split_at(S::F32_LANES);
            let words: &[[u8; QUAD]] = cast_slice(&tile);
            let is_any_high = simd.reduce_max_f32s(seen[0]) > high_counts.min(loud_counts)
                || simd.reduce_max_f32s(seen[1]) > loud_sum;
            for lane in 0..rows.len().min(S::F32_LANES) {
                let (own, rest) =
                    powers[lane * stride + first..][..cells.len()].as_chunks_mut::<QUAD>();
                let quad = |quad: usize| words[quad % (STRETCH / QUAD) * S::F32_LANES + lane];
                if let Some(whole) = own.as_mut_array::<{ STRETCH / QUAD }>() {
                    (0..STRETCH / QUAD).for_each(|index| whole[index] = quad(index));
                } else {
                    own.iter_mut().enumerate().for_each(|(index, own)| *own = quad(index));
                    rest.iter_mut().zip(quad(own.len())).for_each(|(own, power)| *own = power);
                }
            }

            // 3. The few that hold more than noise mostly does.
            for (lane, row) in rows.clone().enumerate().filter(|_| is_any_high) {
                if tops[lane] > high_counts {
                    let parts = cast_slice::<_, f32>(cells).chunks_exact(2 * S::F32_LANES);
                    for ((column, parts), scale) in (1 + first..).zip(parts).zip(scales) {
                        let (re, im) = (parts[lane] * scale, parts[S::F32_LANES + lane] * scale);
                        if re * re + im * im > high_counts {
                            high.push((row, column));
                        }
                    }
                }
                if tops[lane] > loud_counts || sums[lane] > loud_sum {
                    powers[lane * stride + first..][..cells.len()].fill(0);
                }
            }
        }
    }
}

/// The words of a quad: its parts, and its powers. The highest power and their sum, in counts, join `seen`.
#[inline(always)]
fn pack<S: Simd>(
    simd: S,
    cells: &[[S::f32s; 2]; QUAD],
    scales: &[f32; QUAD],
    seen: &mut [S::f32s; 2],
) -> ([S::u32s; 2], S::u32s) {
    const TO_POWER: f32 = PackedPlanes::POWER_COUNTS as f32 / (COUNTS * COUNTS);
    // What the floats' other bits add up to in a word.
    const EXPONENTS: u32 = NO_FRACTION.to_bits().wrapping_mul(0x0101_0101);
    let mut words = [simd.splat_u32s(0); 3];
    for index in 0..QUAD {
        let column = if cfg!(target_endian = "big") { index } else { QUAD - 1 - index };
        let scale = simd.splat_f32s(scales[column]);
        let [re, im] =
            [simd.mul_f32s(cells[column][0], scale), simd.mul_f32s(cells[column][1], scale)];
        let power = simd.mul_add_e_f32s(re, re, simd.mul_f32s(im, im));
        *seen = [simd.max_f32s(seen[0], power), simd.add_f32s(seen[1], power)];
        let rounded = [
            simd.add_f32s(re, simd.splat_f32s(NO_FRACTION + 128.0)),
            simd.add_f32s(im, simd.splat_f32s(NO_FRACTION + 128.0)),
            simd.mul_add_e_f32s(power, simd.splat_f32s(TO_POWER), simd.splat_f32s(NO_FRACTION)),
        ];
        for part in 0..3 {
            let earlier = simd.wrapping_dyn_shl_u32s(words[part], simd.splat_u32s(8));
            words[part] = simd.add_u32s(earlier, cast(rounded[part]));
        }
    }
    let exponents = simd.splat_u32s(EXPONENTS);
    (
        [simd.sub_u32s(words[0], exponents), simd.sub_u32s(words[1], exponents)],
        simd.sub_u32s(words[2], exponents),
    )
}

struct Read<'a> {
    planes: &'a PackedPlanes,
    terms: &'a [Term],
    row: f64,
}

impl WithSimd for Read<'_> {
    type Output = [f32; PLACES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f32; PLACES] {
        let (Self { planes, terms, .. }, (mut row, point)) = (&self, self.planes.locate(self.row));
        let (mut group, mut of_group) = (usize::MAX, [simd.splat_f32s(0.0); 2]);
        let [mut re, mut im] = [[0.0; PLACES]; 2];
        for [cos, sin] in &planes.weights[point] {
            row = if row >= planes.shape.rows { 0 } else { row };
            let lane = row & (S::F32_LANES - 1);
            if std::mem::replace(&mut group, row - lane) != row - lane {
                of_group = add_terms(simd, planes, terms, group);
            }
            let parts: &[f32] = cast_slice(&of_group);
            for place in 0..PLACES {
                re[place] += parts[lane] * cos[place] - parts[S::F32_LANES + lane] * sin[place];
                im[place] += parts[lane] * sin[place] + parts[S::F32_LANES + lane] * cos[place];
            }
            row += 1;
        }
        for place in 0..PLACES {
            re[place] = re[place] * re[place] + im[place] * im[place];
        }
        re
    }
}

/// In the group that starts at `row`.
#[inline(always)]
fn add_terms<S: Simd>(simd: S, planes: &PackedPlanes, terms: &[Term], row: usize) -> [S::f32s; 2] {
    let [mut re, mut im] = [simd.splat_f32s(0.0); 2];
    for term in terms {
        let words = &planes.parts[planes.word(term.plane, row, term.column)..][..2 * S::F32_LANES];
        let byte = term.column % QUAD;
        let bits = 8 * if cfg!(target_endian = "big") { QUAD - 1 - byte } else { byte };
        let mut parts = [re; 2];
        for (part, &word) in parts.iter_mut().zip(S::as_simd_u32s(words).0) {
            let word = simd.wrapping_dyn_shr_u32s(word, simd.splat_u32s(bits as u32));
            let count = simd.and_u32s(word, simd.splat_u32s(0xff));
            let float = simd.or_u32s(count, simd.splat_u32s(NO_FRACTION.to_bits()));
            *part = simd.sub_f32s(cast(float), simd.splat_f32s(NO_FRACTION + 128.0));
        }
        let (cos, sin) = (simd.splat_f32s(term.weight.re), simd.splat_f32s(term.weight.im));
        re = simd
            .add_f32s(re, simd.negate_mul_add_e_f32s(parts[1], sin, simd.mul_f32s(parts[0], cos)));
        im = simd.add_f32s(im, simd.mul_add_e_f32s(parts[0], sin, simd.mul_f32s(parts[1], cos)));
    }
    [re, im]
}

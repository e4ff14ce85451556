//! What the residual holds around a motion, exactly.

use ndarray::Array3;
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate_lags, energy, narrow, overlap, widen};
use subpulse_condition::Projection;

use crate::estimate::Fit;
use crate::model::{BurstLayout, Layout, Motion, work};
use crate::residual::{Look, ModelEcho, Residual};
use crate::select::{BurstPatch, Gram, Patch};
use crate::tuning::{FEWEST_VALUES, PATCH_CELLS};

/// What a clutter filter takes out is kept to this share of a pulse's energy, in at most so many vectors a block.
const GRAM_ERROR: (f64, usize) = (1e-6, 32);

/// The samples around a motion's echoes in one burst, before compression.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Window {
    pub(crate) energy: f64,
    pub(crate) samples: f64,
    /// The steady echo's amplitude.
    pub(crate) amplitude: Complex64,
    /// The power a sample in the motion's own Doppler bin, without that echo, and from how many values.
    pub(crate) unexplained: f64,
    pub(crate) values: f64,
}

/// The samples from one of a patch's lags to the next.
pub(crate) fn lag_step(layout: &Layout) -> usize {
    ((layout.resolution / 1.5) as usize).max(1)
}

/// With the lags of [`PATCH_CELLS`] to each side.
pub(crate) fn extract(residual: &mut Residual<'_>, fit: &Fit) -> (Patch, Vec<Window>) {
    let layout = residual.layout();
    let side = (PATCH_CELLS * layout.resolution / lag_step(layout) as f64).round() as usize;
    extract_lags(residual, fit, side)
}

/// With the motion's own lag alone.
pub(crate) fn extract_own_lag(residual: &mut Residual<'_>, fit: &Fit) -> Patch {
    extract_lags(residual, fit, 0).0
}

fn extract_lags(residual: &mut Residual<'_>, fit: &Fit, side: usize) -> (Patch, Vec<Window>) {
    let (layout, alias_hz) = (residual.layout(), residual.plan().coverage.alias_hz);
    let of_burst = |(burst, look)| extract_burst(residual, (fit.motion, burst, look), side);
    let (bursts, windows) = layout.bursts.iter().zip(&fit.looks).map(of_burst).unzip();
    (Patch { bursts, lag_step: lag_step(layout) as f64 / layout.resolution, alias_hz }, windows)
}

/// What some pulses of a burst hold.
#[derive(Default)]
struct Gathered {
    pulses: Vec<usize>,
    energies: Vec<f64>,
    outputs: Vec<Complex32>,
    /// Those of a point, in the pulses that stand for the rest; in all, where their waveforms differ.
    points: Vec<Complex32>,
    /// Each pulse's echo on what the clutter filter removes.
    projections: Vec<Projection>,
    /// The sums of the first waveform's rows and model echoes, aligned and turned as the motion says.
    lines: [Vec<Complex32>; 2],
    lined_pulses: f64,
    window: Window,
    padded: Vec<Complex32>,
}

/// Where a burst is looked at.
struct Cut<'a> {
    layout: &'a Layout,
    side: isize,
    step: isize,
    /// Of the window.
    width: usize,
}

impl Cut<'_> {
    fn correlate(
        &self,
        (row, start): (&[Complex32], isize),
        echo: &ModelEcho<'_>,
        memory: (&mut Vec<Complex32>, &mut Vec<Complex32>),
    ) {
        let lags = (2 * self.side as usize + 1, self.step as usize);
        correlate_lags((row, start - self.side * self.step), echo.samples, lags, memory);
    }

    fn add_outputs(&self, own: &mut Gathered, echo: &ModelEcho<'_>, row: &[Complex32]) {
        let (turn, first) = (narrow(echo.gain.conj()), own.outputs.len());
        self.correlate((row, echo.start), echo, (&mut own.outputs, &mut own.padded));
        own.outputs[first..].iter_mut().for_each(|output| *output *= turn);
        own.pulses.push(echo.pulse);
        own.energies.push(echo.energy);
    }

    fn add_point(&self, own: &mut Gathered, echo: &ModelEcho<'_>) {
        let inside = overlap(self.layout.gate_samples(), echo.start, echo.samples.len()).1;
        let row = (&echo.samples[inside.clone()], -(inside.start as isize));
        self.correlate(row, echo, (&mut own.points, &mut own.padded));
    }

    fn add_window(
        &self,
        own: &mut Gathered,
        echo: &ModelEcho<'_>,
        row: &[Complex32],
        is_lined: bool,
    ) {
        let margin = ((self.width - self.layout.echo_length) / 2) as isize;
        let columns = overlap(row.len(), echo.start - margin, self.width).0;
        own.window.samples += columns.len() as f64;
        own.window.energy += energy(&row[columns]);
        if is_lined {
            let inside = overlap(row.len(), echo.start, echo.samples.len()).1;
            own.lines.iter_mut().for_each(|line| line.resize(self.width, Complex32::ZERO));
            accumulate(&mut own.lines[0], margin - echo.start, row, narrow(echo.gain.conj()));
            accumulate(
                &mut own.lines[1],
                margin + inside.start as isize,
                &echo.samples[inside],
                Complex32::ONE,
            );
            own.lined_pulses += 1.0;
        }
    }
}

impl Gathered {
    /// A point's mean outputs over its middle one. Where waveforms differ, each pulse's own sidelobes are
    /// exchanged for those, so that one response serves for all.
    fn share_one_point(&mut self, side: usize, is_mixed: bool) -> Vec<Complex64> {
        let mut mean = vec![Complex32::ZERO; 2 * side + 1];
        self.points
            .chunks_exact(2 * side + 1)
            .for_each(|one| accumulate(&mut mean, 0, one, Complex32::ONE));
        let middle = mean[side].re.max(f32::MIN_POSITIVE);
        let pulses =
            self.outputs.chunks_exact_mut(2 * side + 1).zip(self.points.chunks_exact(2 * side + 1));
        for (outputs, own) in pulses.filter(|_| is_mixed) {
            let output = outputs[side];
            accumulate(outputs, 0, &mean, output / middle);
            accumulate(outputs, 0, own, -output / own[side].re);
        }
        mean.into_iter().map(|value| widen(value / middle)).collect()
    }

    fn joined(mut self, more: Self) -> Self {
        let add = |sums: &mut Vec<Complex32>, more: &[Complex32]| {
            sums.resize(sums.len().max(more.len()), Complex32::ZERO);
            accumulate(sums, 0, more, Complex32::ONE);
        };
        self.points.extend(more.points);
        self.lines.iter_mut().zip(&more.lines).for_each(|(sums, more)| add(sums, more));
        self.pulses.extend(more.pulses);
        self.energies.extend(more.energies);
        self.outputs.extend(more.outputs);
        self.lined_pulses += more.lined_pulses;
        self.window.energy += more.window.energy;
        self.window.samples += more.window.samples;
        self
    }
}

fn extract_burst(
    residual: &mut Residual<'_>,
    (motion, burst, look): (Motion, &BurstLayout, &Look),
    side: usize,
) -> (BurstPatch, Window) {
    if look.kept == 0.0 {
        return Default::default();
    }
    let (layout, template) = (residual.layout(), residual.layout().template(burst));
    let width = layout
        .echo_length
        .max(FEWEST_VALUES)
        .max(template.taps() + (2.0 * template.cell()) as usize);
    let cut = Cut { layout, side: side as isize, step: lag_step(layout) as isize, width };
    let (filter, columns) =
        (residual.conditioned().filter().clone(), layout.columns(motion, burst, 0));
    // Only the echoes of one waveform add up in a line.
    let sent = residual.sent(burst).to_vec();
    let first = sent.iter().flatten().next().copied();

    let start = || Gathered {
        pulses: Vec::with_capacity(burst.pulses.len().min(64)),
        energies: Vec::with_capacity(burst.pulses.len().min(64)),
        outputs: Vec::with_capacity(burst.pulses.len().min(64) * (2 * side + 1)),
        ..Gathered::default()
    };
    let pieces = residual.gather_echoes((motion, burst), start, |own, echo, row| {
        if echo.energy <= 1e-3 * echo.whole_energy {
            return;
        }
        cut.add_outputs(own, &echo, row);
        if side > 0 {
            cut.add_window(own, &echo, row, sent[echo.pulse - burst.pulses.start] == first);
            // An echo's shape changes a little with its place between two samples.
            if burst.is_mixed || own.pulses.len() % 4 == 1 {
                cut.add_point(own, &echo);
            }
        }
        if !filter.is_empty() {
            let mut projection = Projection::default();
            filter.start(&mut projection, echo.row..echo.row + 1, columns.clone());
            filter.project(
                &mut projection,
                echo.row,
                (echo.start, echo.samples),
                narrow(echo.gain),
            );
            own.projections.push(projection);
        }
    });
    residual.spend(
        burst.pulses.len() as f64
            * work::of_products(layout, 5 * side / 2 + if filter.is_empty() { 2 } else { 20 }),
    );
    let Some(mut all) =
        pieces.into_iter().reduce(Gathered::joined).filter(|all| !all.pulses.is_empty())
    else {
        return Default::default();
    };

    let point = all.share_one_point(side, burst.is_mixed);
    let total: f64 = all.energies.iter().sum();
    let sum: Complex64 =
        all.outputs.iter().skip(side).step_by(2 * side + 1).copied().map(widen).sum();
    let (amplitude, [mut line, model]) = (sum / (total * look.kept), all.lines);
    accumulate(&mut line, 0, &model, narrow(-amplitude * look.kept));
    let values = (all.window.samples / all.pulses.len() as f64).max(2.0);
    let unexplained = energy(&line) / (all.lined_pulses.max(1.0) * (values - 1.0) * look.kept);

    let (scale, lag) = (
        (total * look.noise).sqrt().recip(),
        layout.apparent_lag(motion, burst, layout.after(motion, burst.middle_s).doppler_hz),
    );
    let place = |lag_in_gate: f64| {
        (side as f64 + (lag_in_gate - template.width() / 2.0 - lag) / cut.step as f64).ceil()
            as usize
    };
    let outputs = all.outputs.iter().map(|&output| narrow(widen(output) * scale)).collect();
    let patch = BurstPatch {
        times_s: all.pulses.iter().map(|&pulse| layout.times_s[pulse]).collect(),
        pulses: all.pulses.iter().map(|pulse| pulse - burst.pulses.start).collect(),
        gram: gram(
            all.energies.iter().map(|energy| energy / total).collect(),
            &all.projections,
            total,
        ),
        outputs: Array3::from_shape_vec((1, all.pulses.len(), 2 * side + 1), outputs)
            .unwrap_or_default(),
        point,
        lags_inside: match layout.is_scattered(burst, motion.lag) {
            true => 0..2 * side + 1,
            false => place(0.0)..place(layout.gate_samples() as f64),
        },
    };
    (patch, Window { amplitude, unexplained, values, ..all.window })
}

/// Factors the products of the `projections`, over `total`, by Cholesky's method with pivots.
fn gram(energies: Vec<f64>, projections: &[Projection], total: f64) -> Gram {
    let (mut removed, mut first) = (Vec::<(usize, Vec<Complex64>)>::new(), 0);
    for block in projections.chunk_by(Projection::shares_blocks) {
        let mut left: Vec<f64> = block.iter().map(|one| one.product(one).re / total).collect();
        let known = removed.len();
        for _ in 0..GRAM_ERROR.1 {
            let pivot = (0..left.len())
                .fold(0, |best, one| if left[one] > left[best] { one } else { best });
            if left[pivot] <= GRAM_ERROR.0 * energies[first + pivot] {
                break;
            }
            let product = |(pulse, one): (usize, &Projection)| {
                let taken = removed[known..].iter().map(|(_, u)| u[pulse] * u[pivot].conj());
                (block[pivot].product(one) / total - taken.sum::<Complex64>()) / left[pivot].sqrt()
            };
            let vector: Vec<_> = block.iter().enumerate().map(product).collect();
            left.iter_mut().zip(&vector).for_each(|(left, u)| *left -= u.norm_sqr());
            removed.push((first, vector));
        }
        first += block.len();
    }
    Gram { energies, removed }
}

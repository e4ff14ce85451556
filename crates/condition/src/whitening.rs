//! Makes the noise of an array's channels equal and independent.
//!
//! An echo is shared by the channels as a jammer is, and must not be nulled. What tells them apart is
//! that a jammer lasts all along the gate.

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, narrow, widen};
use subpulse_detect::median;
use subpulse_radar::AntennaArray;
use subpulse_radar::array::Response;

use crate::{Blanks, Note, NoteKind};

type Matrix = DMatrix<Complex64>;

/// So many samples, or so many for each channel, give a covariance that loses 0.3 dB at most.
const SAMPLES: (usize, usize) = (2048, 16);
const MOST_STRETCHES: usize = 12;
/// Behind the radio's filter, about this share of the samples is independent.
const INDEPENDENT: f64 = 0.5;
/// Levels differ if they do by this many standard errors.
const SIGNIFICANT: f64 = 4.5;
/// A channel is dead if its power is this share of the median's.
const DEAD_SHARE: f64 = 0.01;
/// A jammer is noted from this power over the noise's, and gains from this ratio of powers.
const NOTED: (f64, f64) = (4.0, 1.6);

/// What was done to each sample's values across the channels.
#[derive(Debug, Clone, Default)]
pub struct Whitening {
    /// What each channel was multiplied by, before the nulls.
    factors: Vec<Complex64>,
    nulls: Vec<(Vec<Complex64>, f64)>,
    response: Response,
}

/// The channels' covariance in each stretch of the gate.
struct Stretches {
    covariances: Vec<Matrix>,
    /// The independent values behind each.
    values: f64,
}

/// The directions of a covariance that hold more than noise.
struct Shared {
    vectors: Matrix,
    /// Each channel's noise without them.
    levels: Vec<f64>,
}

impl Whitening {
    /// What the channels then make of a wave.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// From whitened values to those that the channels recorded.
    pub fn recorded(&self, whitened: &[Complex64]) -> Vec<Complex64> {
        let mut values = whitened.to_vec();
        self.response.restore(&mut values);
        let undone = |(value, factor): (&Complex64, &Complex64)| {
            if factor.norm() > 0.0 { value / factor } else { *factor }
        };
        values.iter().zip(&self.factors).map(undone).collect()
    }

    pub(crate) fn measure(
        array: &AntennaArray,
        dwell: (&[Complex32], &[bool], &Blanks),
        (taps, nulls_jammers): (usize, bool),
        notes: &mut Vec<Note>,
    ) -> Self {
        let mut factors = Vec::from_iter(array.channel_gains().iter().map(Complex64::inv));
        let Some(mut stretches) = Stretches::new(dwell, &factors, taps) else {
            return Self { response: Response::new(factors.len()), factors, nulls: Vec::new() };
        };

        // 1. The dead channels.
        let quiet = stretches.quietest(|covariance| covariance.trace().re);
        let levels = Vec::from_iter(quiet.diagonal().iter().map(|level| level.re));
        let usual =
            median(&mut Vec::from_iter(levels.iter().copied().filter(|&level| level > 0.0)));
        let (live, dead): (Vec<usize>, Vec<usize>) =
            (0..levels.len()).partition(|&one| levels[one] > DEAD_SHARE * usual);
        notes.extend(
            dead.iter()
                .map(|&channel| Note::new(NoteKind::DeadChannel).with("channel", channel as f64)),
        );
        stretches
            .covariances
            .iter_mut()
            .for_each(|one| *one = one.select_rows(&live).select_columns(&live));

        // 2. Each live one's own noise, and the jammers.
        let (scales, shared) =
            stretches.equalise(Vec::from_iter(live.iter().map(|&one| levels[one])));
        let (lowest, highest) =
            scales.iter().fold((f64::MAX, 0.0f64), |ends, &one| (ends.0.min(one), ends.1.max(one)));
        if (highest / lowest).powi(2) > NOTED.1 {
            notes.push(
                Note::new(NoteKind::UnequalGains)
                    .with("spread_db", 20.0 * (highest / lowest).log10()),
            );
        }
        let jammers = if nulls_jammers { stretches.jammers(&shared) } else { Vec::new() };
        for (_, power) in jammers.iter().filter(|one| one.1 > NOTED.0) {
            notes.push(
                Note::new(NoteKind::Jammer)
                    .with("power_db", 10.0 * (power / live.len() as f64).log10()),
            );
        }

        let in_all = |values: &[Complex64]| {
            let mut all = vec![Complex64::ZERO; levels.len()];
            live.iter().zip(values).for_each(|(&channel, &value)| all[channel] = value);
            all
        };
        let scales = in_all(&Vec::from_iter(scales.into_iter().map(Complex64::from)));
        factors.iter_mut().zip(&scales).for_each(|(factor, scale)| *factor *= scale);
        // A gain that is not stated is taken to scale echoes as it does the noise.
        let weight = |scale: &Complex64| {
            if array.gains_db().is_some() { scale.re } else { f64::from(scale.re > 0.0) }
        };
        let nulls = Vec::from_iter(
            jammers.iter().map(|(vector, power)| (in_all(vector.as_slice()), power.sqrt().recip())),
        );
        Self {
            response: Response::whitened(scales.iter().map(weight).collect(), nulls.clone()),
            factors,
            nulls,
        }
    }

    pub(crate) fn apply(&self, samples: &mut [Complex32]) {
        let length = samples.len() / self.factors.len();
        for (channel, &factor) in samples.chunks_exact_mut(length).zip(&self.factors) {
            if factor != Complex64::ONE {
                channel.iter_mut().for_each(|sample| *sample *= narrow(factor));
            }
        }
        for (vector, kept) in &self.nulls {
            let mut jammer = vec![Complex32::ZERO; length];
            for (channel, part) in samples.chunks_exact(length).zip(vector) {
                accumulate(&mut jammer, 0, channel, narrow(part.conj()));
            }
            for (channel, part) in samples.chunks_exact_mut(length).zip(vector) {
                accumulate(channel, 0, &jammer, narrow(part * (kept - 1.0)));
            }
        }
    }
}

impl Stretches {
    /// Of the channels times `factors`. `None` if no stretch holds anything.
    fn new(
        (samples, used, blanks): (&[Complex32], &[bool], &Blanks),
        factors: &[Complex64],
        taps: usize,
    ) -> Option<Self> {
        let (channels, length) = (factors.len(), samples.len() / factors.len());
        let (gate, rows) =
            (length / used.len(), Vec::from_iter((0..used.len()).filter(|&row| used[row])));
        let count = (gate / (taps / 3).max(8)).clamp(1, MOST_STRETCHES);
        let (width, mut picked) = (gate / count, Vec::new());
        let each = (SAMPLES.0.max(SAMPLES.1 * channels) / count).min(width * rows.len());
        let covariance = |stretch: usize| {
            let spread = (0..each).map(|place| place * width * rows.len() / each);
            let places =
                spread.map(|place| (rows[place / width], stretch * gate / count + place % width));
            let places = places.filter(|(row, column)| {
                !blanks.of_row(*row).iter().any(|blank| blank.contains(column))
            });
            let places = Vec::from_iter(places.map(|(row, column)| row * gate + column));
            picked.clear();
            samples
                .chunks_exact(length)
                .for_each(|channel| picked.extend(places.iter().map(|&place| channel[place])));
            let of = |channel: usize| &picked[channel * places.len()..][..places.len()];
            let mut sums = Matrix::zeros(channels, channels);
            for (row, column) in
                (0..channels).flat_map(|row| (0..=row).map(move |column| (row, column)))
            {
                let scale = factors[row] * factors[column].conj() / places.len() as f64;
                sums[(row, column)] = widen(correlate(of(row), 0, of(column))) * scale;
                sums[(column, row)] = sums[(row, column)].conj();
            }
            (2 * places.len() > each && sums.trace().re.is_normal()).then_some(sums)
        };
        let covariances = Vec::from_iter((0..count).filter_map(covariance));
        (!covariances.is_empty()).then_some(Self { covariances, values: INDEPENDENT * each as f64 })
    }

    fn quiet_count(&self) -> usize {
        self.covariances.len().div_ceil(3)
    }

    /// The mean of the third of the stretches that is lowest by a measure.
    fn quietest(&self, measure: impl Fn(&Matrix) -> f64) -> Matrix {
        let mut ranked = Vec::from_iter(self.covariances.iter().map(|one| (measure(one), one)));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        mean(ranked[..self.quiet_count()].iter().map(|one| one.1))
    }

    fn scale(&mut self, scales: &[f64]) {
        for covariance in &mut self.covariances {
            *covariance = Matrix::from_fn(scales.len(), scales.len(), |row, column| {
                covariance[(row, column)] * (scales[row] * scales[column])
            });
        }
    }

    /// Scales the channels to equal noise, starting from `levels` that may include jammers.
    fn equalise(&mut self, mut levels: Vec<f64>) -> (Vec<f64>, Shared) {
        let all = self.values * self.covariances.len() as f64;
        let (mut scales, mut values) =
            (vec![1.0; levels.len()], self.values * self.quiet_count() as f64);
        let differ = |levels: &[f64], values: f64| {
            let usual = median(&mut levels.to_vec());
            let is_any =
                levels.iter().any(|level| (level / usual).ln().abs() > SIGNIFICANT / values.sqrt());
            is_any.then(|| Vec::from_iter(levels.iter().map(|level| (usual / level).sqrt())))
        };
        let mut shared = None;
        for _ in 0..6 {
            match differ(&levels, values) {
                None if shared.is_some() => break,
                None => {}
                Some(more) => {
                    self.scale(&more);
                    scales.iter_mut().zip(more).for_each(|(scale, more)| *scale *= more);
                }
            }
            (levels, values) = (shared.insert(self.shared()).levels.clone(), all);
        }
        // Scales that noise alone has set would pass for gains.
        let powers = Vec::from_iter(scales.iter().map(|scale| scale * scale));
        if scales.iter().any(|&scale| scale != 1.0)
            && differ(&powers, self.values * self.quiet_count() as f64).is_none()
        {
            self.scale(&Vec::from_iter(scales.iter().map(|scale| scale.recip())));
            (scales, shared) = (vec![1.0; scales.len()], None);
        }
        (scales, shared.unwrap_or_else(|| self.shared()))
    }

    fn shared(&self) -> Shared {
        let all = mean(self.covariances.iter());
        let (channels, values) = (all.nrows(), self.values * self.covariances.len() as f64);
        let axes = principal_axes(&all);
        // Single precision holds nothing 65 dB below the strongest.
        let noise = |strong: usize| {
            (axes[strong..].iter().map(|axis| axis.1).sum::<f64>() / (channels - strong) as f64)
                .max(3e-7 * axes[0].1)
        };
        // The eigenvalues of noise alone end here, by the Marchenko-Pastur law.
        let edge = (1.0 + ((channels + 4) as f64 / values).sqrt()).powi(2);
        let most = (channels - 1).min(values as usize / 4);
        let strong =
            (1..=most).rfind(|&count| axes[count - 1].1 > edge * noise(count)).unwrap_or(0);
        let level = |channel: usize| {
            let of_axes = axes[..strong]
                .iter()
                .map(|(vector, power)| (power - noise(strong)) * vector[channel].norm_sqr());
            (all[(channel, channel)].re - of_axes.sum::<f64>()).max(0.05 * noise(strong))
        };
        let vectors = Matrix::from_fn(channels, strong, |channel, axis| axes[axis].0[channel]);
        // What is left beside a noiseless echo is rounding, and no channel's own.
        let is_rounding = noise(strong) < 1e-6 * axes[0].1;
        Shared {
            vectors,
            levels: (0..channels).map(|one| if is_rounding { 1.0 } else { level(one) }).collect(),
        }
    }

    /// Each one's vector, and its power over the noise's.
    fn jammers(&self, Shared { vectors, .. }: &Shared) -> Vec<(DVector<Complex64>, f64)> {
        let (channels, strong) = vectors.shape();
        if strong == 0 {
            return Vec::new();
        }
        // The gain may change along the gate, so each stretch is taken against its own noise.
        let within = |covariance: &Matrix| {
            let own = vectors.adjoint() * covariance * vectors;
            let noise = (covariance.trace() - own.trace()).re / (channels - strong) as f64;
            own.unscale(noise.max(3e-7 * covariance.trace().re))
        };
        let own = Self { covariances: self.covariances.iter().map(within).collect(), ..*self };
        let mut quiet = mean(own.covariances.iter());
        for _ in 0..2 {
            let axes = principal_axes(&quiet);
            quiet = own.quietest(|one| {
                axes.iter().map(|(vector, power)| along(one, vector) / power.max(1.0)).sum()
            });
        }
        let lasts = |(vector, power): &(DVector<Complex64>, f64)| {
            let least = (1.0 + SIGNIFICANT / (self.values * own.quiet_count() as f64).sqrt())
                .max(power / 10.0);
            6 * own.covariances.iter().filter(|one| along(one, vector) < least).count()
                < own.covariances.len()
        };
        principal_axes(&quiet)
            .into_iter()
            .filter(lasts)
            .map(|(vector, power)| (vectors * vector, power.max(1.0)))
            .collect()
    }
}

fn mean<'a>(mut all: impl ExactSizeIterator<Item = &'a Matrix>) -> Matrix {
    let (count, first) = (all.len() as f64, all.next().cloned().unwrap_or_default());
    all.fold(first, |sum, one| sum + one).unscale(count)
}

fn along(covariance: &Matrix, vector: &DVector<Complex64>) -> f64 {
    vector.dotc(&(covariance * vector)).re
}

/// Each eigenvector with its power, strongest first.
fn principal_axes(covariance: &Matrix) -> Vec<(DVector<Complex64>, f64)> {
    let (size, scale) = (covariance.nrows(), covariance.trace().re);
    let (vectors, powers) = match covariance.unscale(scale).try_symmetric_eigen(1e-10, 100 * size) {
        Some(eigen) => (eigen.eigenvectors, eigen.eigenvalues * scale),
        None => (Matrix::identity(size, size), DVector::from_element(size, scale / size as f64)),
    };
    let mut axes =
        Vec::from_iter((0..size).map(|axis| (vectors.column(axis).into_owned(), powers[axis])));
    axes.sort_by(|a, b| b.1.total_cmp(&a.1));
    axes
}

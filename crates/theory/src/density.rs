//! Densities of amplitudes.

use crate::bessel::scaled_i0;
use crate::error::{Error, out_of_range, within};
use crate::model::Branch;
use crate::quadrature::{even_edges, integrate};
use crate::{Model, Swerling};

/// The density of `|centre + g|`, for a unit complex Gaussian `g`, at `centre + offset`.
/// Taking the offset keeps its digits when the centre is huge.
pub(crate) fn rice(centre: f64, offset: f64) -> f64 {
    let amplitude = (centre + offset).max(0.0);
    2.0 * amplitude * (-offset * offset).exp() * scaled_i0(2.0 * centre * amplitude)
}

/// The amplitude of the component that both branches share, `|g₀ + signal|`.
pub(crate) enum Common {
    /// Rice-distributed about `centre`.
    Steady { centre: f64 },
    /// Its square is exponential with mean `scale`, but for a share that is the sum of two such.
    Fluctuating { scale: f64, double_share: f64 },
}

impl Common {
    pub(crate) fn of(model: &Model) -> Self {
        let m = model.m();
        match model.swerling() {
            Swerling::Zero => Self::Steady { centre: m.sqrt() },
            Swerling::One | Swerling::Two => {
                Self::Fluctuating { scale: 1.0 + m, double_share: 0.0 }
            }
            Swerling::Three | Swerling::Four => {
                Self::Fluctuating { scale: 1.0 + 0.5 * m, double_share: m / (2.0 + m) }
            }
        }
    }

    pub(crate) fn density(&self, amplitude: f64) -> f64 {
        match *self {
            Self::Steady { centre } => rice(centre, amplitude - centre),
            Self::Fluctuating { scale, double_share } => {
                let power = amplitude * amplitude / scale;
                2.0 * amplitude / scale * (-power).exp() * (1.0 + double_share * (power - 1.0))
            }
        }
    }

    /// The centre and rate of the density's factor `exp(-rate (amplitude - centre)²)`.
    fn bell(&self) -> (f64, f64) {
        match *self {
            Self::Steady { centre } => (centre, 1.0),
            Self::Fluctuating { scale, .. } => (0.0, 1.0 / scale),
        }
    }
}

impl Model {
    /// The bivariate Rician density of the target cell's amplitudes in the two branches, with
    /// amplitudes in units of the other cells' rms noise.
    ///
    /// It is the product of two Rice densities, averaged over the common component. With both λ
    /// equal to 1 the amplitudes coincide and have no joint density, which is an error.
    ///
    /// Source: section III of the paper, after Beaulieu and Hemachandra.
    pub fn density(&self, amplitude1: f64, amplitude2: f64) -> Result<f64, Error> {
        bivariate(self, amplitude1, amplitude2)
    }
}

fn bivariate(model: &Model, amplitude1: f64, amplitude2: f64) -> Result<f64, Error> {
    let [pulse, subpulse] = model.branches();
    let seen = [
        (pulse, within("amplitude1", amplitude1, 0.0..=1e6)?),
        (subpulse, within("amplitude2", amplitude2, 0.0..=1e6)?),
    ];
    let common = Common::of(model);
    if pulse.own_power == 0.0 && subpulse.own_power == 0.0 {
        return Err(out_of_range("lambda2", 1.0, "below 1 for a density when lambda1 is 1"));
    }
    if let Some(exact) = seen.iter().position(|(branch, _)| branch.own_power == 0.0) {
        let gain = seen[exact].0.common_gain.sqrt();
        let shared = seen[exact].1 / gain;
        return Ok(common.density(shared) / gain * given(seen[1 - exact], shared, 0.0));
    }
    // The integrand is a product of three bells in the shared amplitude, so it is a bell too.
    let (centre, mut rate) = common.bell();
    let mut moment = centre * rate;
    for (branch, amplitude) in seen {
        rate += branch.common_gain / branch.own_power;
        moment += amplitude * branch.common_gain.sqrt() / branch.own_power;
    }
    let (peak, width) = (moment / rate, rate.sqrt().recip());
    let edges = even_edges((-7.0 * width).max(-peak), 7.0 * width, 4.0 * width);
    let [density] = integrate(&edges, 1e-290, |step| {
        Ok([common.density(peak + step) * given(seen[0], peak, step) * given(seen[1], peak, step)])
    })?;
    Ok(density)
}

/// The density of a branch's amplitude when the shared amplitude is `shared + step`.
fn given((branch, amplitude): (Branch, f64), shared: f64, step: f64) -> f64 {
    let (gain, spread) = (branch.common_gain.sqrt(), branch.own_power.sqrt());
    let offset = (amplitude - gain * shared) - gain * step;
    if amplitude == 0.0 {
        return 0.0;
    }
    rice(gain * (shared + step) / spread, offset / spread) / spread
}

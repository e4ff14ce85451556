//! The range cells that the next hits will ask for, compressed together.
//!
//! One cell of a long burst takes a few samples from each of thousands of rows, and mostly waits for
//! memory. Weak hits come in order of range, so theirs lie in nearly the same samples.

use num_complex::Complex32;
use subpulse_compress::{Helpers, Scratch};

use super::columns::{Cells, Compressed, FromSamples, suits_approximation};
use super::scanner::Hit;
use super::trials::Trials;
use crate::Error;
use crate::model::{BurstLayout, Layout, Motion};
use crate::residual::Residual;
use crate::tuning::{CACHED_PULSES, FORESEEN_CELLS};

/// To be dropped when the samples change.
#[derive(Debug, Default)]
pub(crate) struct Foreseen {
    hits: Vec<Hit>,
    bursts: Vec<BurstCells>,
}

#[derive(Debug)]
struct BurstCells {
    index: usize,
    thens: Vec<Motion>,
    noise_gains: Vec<f64>,
    outputs: Vec<Complex32>,
    /// Only where threads can share their FFTs. One thread would gain nothing from keeping them.
    spectra: Vec<Vec<Complex32>>,
}

impl Foreseen {
    pub(crate) fn pays(layout: &Layout) -> bool {
        layout.radar().channels() == 1
            && layout.bursts.iter().all(|burst| burst.pulses.len() > CACHED_PULSES)
    }

    pub(crate) fn has(&self, hit: &Hit) -> bool {
        self.hits.contains(hit)
    }

    /// Takes hits until it has enough cells.
    pub(crate) fn new(
        residual: &mut Residual<'_>,
        next: impl Iterator<Item = Hit>,
    ) -> Result<Self, Error> {
        let (plan, mut hits, mut cells) = (residual.plan(), Vec::new(), Vec::new());
        for hit in next {
            hits.push(hit);
            cells.extend(Trials::of_hit(plan, hit).first_cells().take(FORESEEN_CELLS));
            if cells.len().max(hits.len()) >= FORESEEN_CELLS {
                break;
            }
        }
        let of_burst = |(place, burst): (usize, &BurstLayout)| {
            let own = cells.iter().filter(|cell| cell.0 == place).map(|cell| cell.1);
            let thens: Vec<_> =
                own.filter(|&then| suits_approximation(&plan.layout, burst, then)).collect();
            let mut outputs = vec![Complex32::ZERO; thens.len() * burst.pulses.len()];
            let noise_gains = residual.approximate_together(&thens, burst, &mut outputs);
            let shared = if residual.helpers() == Helpers::Pool { thens.len() } else { 0 };
            let each = outputs.chunks(burst.pulses.len()).take(shared);
            let spectra =
                residual.helpers().map(each, &mut Scratch::default(), |scratch, outputs| {
                    let mut spectrum = Vec::new();
                    plan.slow_times[place]
                        .transform(outputs, &mut spectrum, scratch)
                        .map(|()| spectrum)
                })?;
            Ok(BurstCells { index: burst.index, thens, noise_gains, outputs, spectra })
        };
        let bursts =
            plan.layout.bursts.iter().enumerate().map(of_burst).collect::<Result<_, Error>>()?;
        Ok(Self { hits, bursts })
    }

    fn find(&self, burst: &BurstLayout, then: Motion) -> Option<(&BurstCells, usize)> {
        let own = self.bursts.iter().find(|own| own.index == burst.index)?;
        Some((own, own.thens.iter().position(|&one| one == then)?))
    }
}

impl Cells for Foreseen {
    fn compress(
        &self,
        residual: &mut Residual<'_>,
        burst: &BurstLayout,
        then: Motion,
        outputs: &mut [Complex32],
    ) -> Compressed {
        let Some((own, cell)) = self.find(burst, then) else {
            return FromSamples.compress(residual, burst, then, outputs);
        };
        outputs.copy_from_slice(&own.outputs[cell * outputs.len()..][..outputs.len()]);
        Compressed { noise_gain: own.noise_gains[cell], removed: Motion::default() }
    }

    fn spectrum(&self, burst: &BurstLayout, then: Motion) -> &[Complex32] {
        self.find(burst, then)
            .and_then(|(own, cell)| own.spectra.get(cell))
            .map_or(&[], Vec::as_slice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Plan;
    use crate::residual::Store;
    use crate::scan::trials::{Buffers, Pruning};
    use crate::scene::Scene;
    use crate::{Burst, Gate, Processing, Radar, Waveform};

    #[test]
    fn foreseen_cells_score_as_those_from_the_samples_do() {
        let radar = Radar::builder(6e9, 4e6)
            .waveform(Waveform::random_code(50, 1, 25e-6).unwrap())
            .gate(Gate::new(256, 30e-6).unwrap())
            .burst(Burst::new(5000.0, 900).unwrap())
            .burst(Burst::new(6000.0, 700).unwrap())
            .build()
            .unwrap();
        let processing = Processing::new().with_max_speed_mps(2000.0).unwrap();
        let plan = Plan::new((&radar, None), &processing, 8, &[]).unwrap();
        let (samples, mut store) = (Scene::new(radar).dwell(1, 0).unwrap(), Store::default());
        let mut residual =
            Residual::load((&plan, Helpers::Pool), &mut store, samples.view(), 0).unwrap();
        for burst in &plan.layout.bursts {
            residual.burst_noise_mut(burst).by_lag.segments(0.0, 256.0, 1).fill(1.0);
            residual.burst_noise_mut(burst).by_lag.pool(0.1);
        }
        let hits =
            [(0, 40.0, 71e3), (1, 43.5, -22e3), (0, 150.0, 3e3)].map(|(burst, lag, filter_hz)| {
                let folds_hz = Some((filter_hz + 900.0, plan.layout.bursts[burst].period_hz));
                Hit { burst, lag, filter_hz, folds_hz, ..Hit::default() }
            });
        let foreseen = Foreseen::new(&mut residual, hits.into_iter()).unwrap();
        for trials in hits.map(|hit| Trials::of_hit(&plan, hit)) {
            let [(known, less), (plain, more)] = [&foreseen, &Foreseen::default()].map(|cells| {
                let (before, mut buffers) = (residual.work(), Buffers::default());
                let all = Pruning { needed: 0.0, hoped: 0.0 };
                trials.score(&mut residual, cells, &mut buffers, all).unwrap();
                (trials.scored(&buffers).collect::<Vec<_>>(), residual.work() - before)
            });
            assert!(known.iter().all(|trial| trial.1 > 0.0) && !known.is_empty());
            assert!(known == plain && less < more);
        }
    }
}

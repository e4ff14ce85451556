//! Radars and scoring shared by the receiver's tests.

pub(crate) mod exhaustive;
pub(crate) mod objects;
pub(crate) mod rates;
pub(crate) mod troubles;
pub(crate) mod world;

use std::ops::Add;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use subpulse::compress::Helpers;
use subpulse::radar::RadarBuilder;
use subpulse::scene::{self, Scene};
use subpulse::{Burst, Gate, Processing, Radar, Receiver, Sweep, Target, Waveform, Workspace};

pub(crate) type Bursts = [(f64, usize); 4];
pub(crate) type Random = Xoshiro256PlusPlus;

pub(crate) const EVEN_BINS: Bursts = [(700.0, 7), (1100.0, 11), (1300.0, 13), (1700.0, 17)];
pub(crate) const PRINTED_LOW: Bursts = [(700.0, 11), (1100.0, 13), (1300.0, 17), (1700.0, 19)];
pub(crate) const PRINTED_HIGH: Bursts = [(1700.0, 11), (1900.0, 13), (2100.0, 17), (2300.0, 19)];
pub(crate) const UNRELATED: Bursts = [(1523.4, 16), (1811.9, 16), (2093.7, 16), (2477.2, 16)];

pub(crate) fn sweep(direction: Sweep) -> Waveform {
    Waveform::lfm(2e6, 25e-6, direction).unwrap()
}

pub(crate) fn code(seed: u64) -> Waveform {
    Waveform::random_code(50, seed, 25e-6).unwrap()
}

/// The paper's carrier and gate, still without waveforms.
pub(crate) fn with_bursts(bursts: &[(f64, usize)]) -> RadarBuilder {
    let start = Radar::builder(6e9, 4e6).gate(Gate::new(512, 30e-6).unwrap());
    bursts
        .iter()
        .fold(start, |radar, &(prf_hz, pulses)| radar.burst(Burst::new(prf_hz, pulses).unwrap()))
}

pub(crate) fn radar(waveform: Waveform, bursts: &[(f64, usize)]) -> Radar {
    with_bursts(bursts).waveform(waveform).build().unwrap()
}

pub(crate) fn processing() -> Processing {
    Processing::new().with_subpulses(8).unwrap().with_max_speed_mps(3500.0).unwrap()
}

/// `(range_m, range_rate_mps, snr_db)`, with the SNR of an ideal 12-pulse burst.
pub(crate) type Truth = (f64, f64, f64);

pub(crate) fn scene(radar: &Radar, targets: &[Truth]) -> Scene {
    let mean_pulses = radar.pulses_per_dwell() as f64 / radar.bursts().len() as f64;
    targets.iter().fold(Scene::new(radar.clone()), |scene, &(range_m, rate_mps, snr_db)| {
        let snr_db = snr_db + 10.0 * (mean_pulses / 12.0).log10();
        scene.with_target(scene::Target::new(range_m, rate_mps, snr_db).unwrap())
    })
}

pub(crate) fn is_at(target: &Target, truth: &Truth) -> bool {
    (target.range_m() - truth.0).abs() <= 75.0 && (target.range_rate_mps() - truth.1).abs() <= 2.0
}

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Tally {
    pub(crate) dwells: usize,
    pub(crate) targets: usize,
    pub(crate) found: usize,
    pub(crate) false_reports: usize,
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            dwells: self.dwells + other.dwells,
            targets: self.targets + other.targets,
            found: self.found + other.found,
            false_reports: self.false_reports + other.false_reports,
        }
    }
}

impl Tally {
    /// Each report may stand for one true target at most.
    pub(crate) fn of(truths: &[Truth], mut reports: Vec<Target>) -> Self {
        let mut claim = |truth| {
            reports
                .iter()
                .position(|report| is_at(report, truth))
                .map(|index| reports.remove(index))
        };
        let found = truths.iter().filter_map(&mut claim).count();
        Self { dwells: 1, targets: truths.len(), found, false_reports: reports.len() }
    }

    pub(crate) fn found_share(&self) -> f64 {
        if self.targets == 0 { 1.0 } else { self.found as f64 / self.targets as f64 }
    }

    pub(crate) fn false_rate(&self) -> f64 {
        self.false_reports as f64 / self.dwells as f64
    }
}

/// So many numbered trials, on all cores.
pub(crate) fn in_parallel<T: Send>(
    count: u64,
    trial: &(dyn Fn(&mut Workspace, u64) -> T + Sync),
) -> Vec<T> {
    Helpers::Pool.each(0..count as usize, &mut Workspace::default(), |workspace, index| {
        trial(workspace, index as u64)
    })
}

/// Runs fresh dwells. `draw` gives each one's scene, and the targets that should be reported.
pub(crate) fn trials(
    receiver: &Receiver,
    dwells: u64,
    seed: u64,
    draw: impl Fn(&mut Random) -> (Scene, Vec<Truth>) + Sync,
) -> Tally {
    let trial = |workspace: &mut Workspace, dwell: u64| {
        let (scene, truths) = draw(&mut Random::seed_from_u64(seed << 32 | dwell));
        let samples = scene.dwell(seed, dwell).unwrap();
        let reports = receiver.process_with(samples.view(), dwell, workspace).unwrap();
        Tally::of(&truths, reports)
    };
    in_parallel(dwells, &trial).into_iter().fold(Tally::default(), Add::add)
}

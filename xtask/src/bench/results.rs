//! What the speed study found: the contents of `data/bench.json`, and its tables.

use serde::Serialize;

use super::machine::Machine;
use super::stopwatch::{Usage, median};

#[derive(Serialize)]
pub(super) struct Results {
    pub(super) format_version: u32,
    pub(super) machine: Machine,
    pub(super) runs: usize,
    pub(super) jobs: Vec<Job>,
    pub(super) lengths: Vec<Length>,
}

#[derive(Serialize)]
pub(super) struct Job {
    pub(super) name: String,
    pub(super) ours: Timing,
    pub(super) rival: Option<Rival>,
    /// How long the radar took to record the input.
    pub(super) recording_s: Option<f64>,
    pub(super) bare_fft_s: Option<f64>,
    /// What our run found, as evidence that it did the work.
    pub(super) outcome: String,
}

#[derive(Serialize)]
pub(super) struct Rival {
    name: &'static str,
    timing: Timing,
    /// Its time over ours, pair by pair.
    ratios: Vec<f64>,
    median_ratio: f64,
}

#[derive(Serialize)]
pub(super) struct Timing {
    median_s: f64,
    peak_resident_mb: f64,
}

/// `process` on a recording of some length.
#[derive(Serialize)]
pub(super) struct Length {
    pub(super) source: &'static str,
    pub(super) dwells: u64,
    pub(super) timing: Timing,
}

impl Timing {
    pub(super) fn new(runs: impl Iterator<Item = Usage> + Clone) -> Self {
        Self {
            median_s: rounded(median(runs.clone().map(|run| run.wall_s))),
            peak_resident_mb: rounded(runs.map(|run| run.peak_resident_mb).fold(0.0, f64::max)),
        }
    }
}

impl Job {
    pub(super) fn alone(name: String, ours: Timing, outcome: String) -> Self {
        Self { name, ours, rival: None, recording_s: None, bare_fft_s: None, outcome }
    }

    /// `pairs` are our run and the rival's.
    pub(super) fn against(
        name: String,
        rival: &'static str,
        pairs: &[(Usage, Usage)],
        outcome: String,
    ) -> Self {
        let ratios: Vec<_> =
            pairs.iter().map(|(ours, theirs)| rounded(theirs.wall_s / ours.wall_s)).collect();
        let timing = Timing::new(pairs.iter().map(|pair| pair.1));
        let rival = Rival { name: rival, timing, median_ratio: median(ratios.clone()), ratios };
        let ours = Timing::new(pairs.iter().map(|pair| pair.0));
        Self { rival: Some(rival), ..Self::alone(name, ours, outcome) }
    }

    fn row(&self) -> String {
        let ours_s = self.ours.median_s;
        let rival = self.rival.as_ref().map_or("| |".to_owned(), |rival| {
            let Rival { name, timing, median_ratio, .. } = rival;
            format!("{name} | {:.2} s | {median_ratio:.2}×", timing.median_s)
        });
        let real_time = self.recording_s.map(|recording_s| format!("{:.1}×", recording_s / ours_s));
        format!(
            "| {} | {ours_s:.3} s | {rival} | {} | {} | {} |\n",
            self.name,
            self.bare_fft_s.map(|fft_s| format!("{fft_s:.2} s")).unwrap_or_default(),
            real_time.unwrap_or_default(),
            self.outcome,
        )
    }
}

impl Length {
    fn row(&self) -> String {
        let Self { source, dwells, timing: Timing { median_s, peak_resident_mb } } = self;
        let dwell_ms = 1e3 * median_s / *dwells as f64;
        format!(
            "| {source} | {dwells} | {median_s:.2} s | {dwell_ms:.2} ms | {peak_resident_mb:.1} MB |\n"
        )
    }
}

impl Results {
    pub(super) fn markdown(&self) -> String {
        let Machine { processor, cores, system, rust, python, pinned_core, .. } = &self.machine;
        let pinning = if pinned_core.is_some() { "pinned" } else { "not pinned (no `taskset`)" };
        format!(
            "{processor}, {cores} cores, {system}; {rust}; {python}.\n\
             Medians of {} runs, paired with the rival's. One-core jobs are {pinning}.\n\n\
             | Job | Our time | Against | Its time | Speed-up | Bare FFTs | Real time | Our result |\n\
             | --- | ---: | --- | ---: | ---: | ---: | ---: | --- |\n{}\n\
             | Reference job from | Dwells | Time | Time a dwell | Peak resident memory |\n\
             | --- | ---: | ---: | ---: | ---: |\n{}",
            self.runs,
            self.jobs.iter().map(Job::row).collect::<String>(),
            self.lengths.iter().map(Length::row).collect::<String>(),
        )
    }
}

/// To four figures, which is more than a timing can promise.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

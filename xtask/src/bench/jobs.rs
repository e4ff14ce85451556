//! The jobs that are timed.

use std::f64::consts::PI;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use subpulse_io::RadarFile;

use super::fft_floor;
use super::results::{Job, Length, Timing, rounded};
use super::stopwatch::{Usage, measure, paired};
use super::workshop::{Workshop, output_of};

/// The name, scene and dwells of each job by which the receiver's speed is judged.
pub(super) const SPEED_JOBS: [(&str, &str, u64); 3] = [
    ("reference job", "data/scenes/reference.toml", 300),
    ("the paper's dwell", "xtask/scenes/paper-dwell.toml", 2000),
    ("128 pulses × 9000 samples, 1000 taps", "xtask/scenes/long-pulse.toml", 40),
];
const TRIALS: u64 = 20_000_000;
/// What `numpy_montecarlo.py` draws.
const MODEL: &str = "--pulses 17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 10 --noise paper";
const LONGER: usize = 10;
const ARRAY_RADIUS_M: f64 = 50.0;
pub(super) const OURS: &str = "ours.out";
pub(super) const THEIRS: &str = "theirs.out";

/// Ours and theirs, for each run.
type Pairs = Vec<(Usage, Usage)>;

pub(super) struct Bench<'a> {
    pub(super) workshop: &'a Workshop,
    pub(super) core: Option<String>,
    pub(super) runs: usize,
    /// What every job's size is divided by.
    pub(super) shrink: u64,
}

/// A simulated recording, deleted when dropped. Having just been written, it is in the page cache.
pub(super) struct Recording {
    name: &'static str,
    scene: PathBuf,
    samples: PathBuf,
    dwells: u64,
    duration_s: f64,
    bare_fft_s: f64,
}

impl Recording {
    fn beside(&self, job: Job) -> Job {
        Job { recording_s: Some(self.duration_s), bare_fft_s: Some(self.bare_fft_s), ..job }
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        // What cannot be deleted stays under target/, and is overwritten next time.
        let _ = fs::remove_file(&self.samples);
    }
}

impl Bench<'_> {
    pub(super) fn record(&self, name: &'static str, scene: &str, dwells: u64) -> Result<Recording> {
        eprintln!("timing: {name}");
        let (scene, dwells) = (self.workshop.root.join(scene), dwells.div_ceil(self.shrink));
        let stem = self.workshop.file(&scene.file_stem().unwrap_or_default().to_string_lossy());
        let mut simulate = Command::new(&self.workshop.subpulse);
        simulate.arg("simulate").arg(&scene).arg("--out").arg(&stem);
        output_of(simulate.args(["--seed", "1", "--dwells", &dwells.to_string()]))?;
        let samples = stem.with_extension("sigmf-data");
        // Otherwise the disk would still be busy with it during the first run.
        fs::File::options().append(true).open(&samples)?.sync_all()?;
        let file = RadarFile::read(&scene)?;
        let subpulses = file.processing().subpulses_for(file.radar())?;
        let whole = |seconds_a_dwell: f64| rounded(seconds_a_dwell * dwells as f64);
        let duration_s = whole(file.radar().dwell_duration_s());
        let bare_fft_s = whole(fft_floor::seconds_a_dwell(file.radar(), subpulses)?);
        Ok(Recording { name, scene, samples, dwells, duration_s, bare_fft_s })
    }

    pub(super) fn process(&self, recording: &Recording, python: &Path) -> Result<Job> {
        let mut ours = self.reading("process", recording, &recording.samples, 1);
        let mut peer = self.peer(python, "scipy_peer.py");
        peer.arg(&recording.samples).arg(&recording.scene);
        let pairs = self.race(&mut ours, &mut peer)?;
        let name = format!("`process`, {}, one core", recording.name);
        Ok(recording.beside(Job::against(
            name,
            "SciPy",
            &pairs,
            self.tally(OURS, "targets", "dwells")?,
        )))
    }

    /// Ten seconds of a meteor radar whose antennas fill a circle as a sunflower's seeds do.
    pub(super) fn record_array(&self, name: &'static str, antennas: u32) -> Result<Recording> {
        let position_m = |index: u32| {
            let radius_m = ARRAY_RADIUS_M * ((f64::from(index) + 0.5) / f64::from(antennas)).sqrt();
            let (east, north) = (f64::from(index) * PI * (3.0 - 5f64.sqrt())).sin_cos();
            [radius_m * east, radius_m * north, 0.0]
        };
        let radar = fs::read_to_string(self.workshop.root.join("xtask/scenes/antennas.toml"))?;
        let scene = self.workshop.file(&format!("antennas-{antennas}.toml"));
        fs::write(
            &scene,
            format!("{radar}positions_m = {:?}\n", Vec::from_iter((0..antennas).map(position_m))),
        )?;
        self.record(name, &scene.to_string_lossy(), 400)
    }

    /// `track` on one array, against another.
    pub(super) fn tracks(&self, few: &Recording, many: &Recording) -> Result<Job> {
        let [mut one, mut other] =
            [few, many].map(|one| self.reading("track", one, &one.samples, 1));
        let pairs = self.race(&mut one, &mut other)?;
        let (name, tracks) =
            (format!("`track`, {}, one core", few.name), self.printed(OURS)?.lines().count());
        Ok(Job {
            recording_s: Some(few.duration_s),
            ..Job::against(name, many.name, &pairs, format!("{tracks} tracks"))
        })
    }

    /// Our times beside those of another build of the command, and what each found.
    pub(super) fn beside_build(
        &self,
        recording: &Recording,
        other: &Path,
    ) -> Result<(Pairs, [String; 2])> {
        let [mut ours, mut theirs] = [&self.workshop.subpulse, other].map(|program| {
            let mut command = self.command(program, "process", 1);
            command.arg(&recording.samples).arg("--radar").arg(&recording.scene);
            command
        });
        let pairs = self.race(&mut ours, &mut theirs)?;
        let tally = |output| self.tally(output, "targets", "dwells");
        Ok((pairs, [tally(OURS)?, tally(THEIRS)?]))
    }

    /// A row for each, with the first one timed against the second.
    pub(super) fn growth(&self, short: &Recording, long: &Recording) -> Result<[Job; 2]> {
        let [mut one, mut other] =
            [short, long].map(|one| self.reading("process", one, &one.samples, 1));
        let pairs = self.race(&mut one, &mut other)?;
        let [name, long_name] =
            [short, long].map(|one| format!("`process`, {}, one core", one.name));
        let (outcome, timing) =
            (self.tally(OURS, "targets", "dwells")?, Timing::new(pairs.iter().map(|pair| pair.1)));
        Ok([
            short.beside(Job::against(name, long.name, &pairs, outcome)),
            long.beside(Job::alone(long_name, timing, self.tally(THEIRS, "targets", "dwells")?)),
        ])
    }

    pub(super) fn two_threads(&self, recording: &Recording) -> Result<Job> {
        let [mut two, mut one] =
            [2, 1].map(|n| self.reading("process", recording, &recording.samples, n));
        let pairs = self.race(&mut two, &mut one)?;
        ensure!(
            self.printed(OURS)? == self.printed(THEIRS)?,
            "the thread count changed the results"
        );
        let name = format!("`process`, {}, two threads", recording.name);
        let job = Job::against(name, "one core", &pairs, "the same bytes".to_owned());
        Ok(recording.beside(job))
    }

    pub(super) fn pulses(&self, recording: &Recording) -> Result<Job> {
        let timing =
            self.repeat(&mut self.reading("pulses", recording, &recording.samples, 1), &[])?;
        let name = format!("`pulses`, {}, one core", recording.name);
        let job = Job::alone(name, timing, self.tally(OURS, "echoes", "pulses")?);
        Ok(Job { recording_s: Some(recording.duration_s), ..job })
    }

    pub(super) fn monte_carlo(&self, python: &Path) -> Result<Job> {
        let trials = TRIALS / self.shrink;
        let mut ours = self.ours("montecarlo", 1);
        ours.args(MODEL.split(' ')).args(["--seed", "1", "--trials", &trials.to_string()]);
        let pairs =
            self.race(&mut ours, self.peer(python, "numpy_montecarlo.py").arg(trials.to_string()))?;
        let line: Value = serde_json::from_str(&self.printed(OURS)?)?;
        let pd = line["pd"]["estimate"].as_f64().context("`montecarlo` gave no PD")?;
        let peer_pd: f64 = self.printed(THEIRS)?.split(' ').next().unwrap_or_default().parse()?;
        let deviation = (2.0 * pd * (1.0 - pd) / trials as f64).sqrt();
        ensure!((pd - peer_pd).abs() < 5.0 * deviation, "our PD is {pd}, the peer's {peer_pd}");
        let name = format!("`montecarlo`, {trials:e} plain trials, one core");
        Ok(Job::against(name, "NumPy", &pairs, format!("PD {pd:.4}, against {peer_pd:.4}")))
    }

    /// The long recording is the short one piped in many times over, which spares the disk.
    pub(super) fn lengths(&self, recording: &Recording) -> Result<Vec<Length>> {
        let samples = recording.samples.as_path();
        let timing = self.repeat(&mut self.reading("process", recording, samples, 2), &[])?;
        let mut lengths =
            vec![Length { source: "a file, two threads", dwells: recording.dwells, timing }];
        for copies in [1, LONGER] {
            let mut piped = self.reading("process", recording, Path::new("-"), 2);
            let timing =
                self.repeat(piped.args(["--datatype", "cf32_le"]), &vec![samples; copies])?;
            let dwells = self.printed(OURS)?.lines().count() as u64;
            ensure!(
                dwells == recording.dwells * copies as u64,
                "{dwells} dwells came out of the pipe"
            );
            lengths.push(Length { source: "a pipe, two threads", dwells, timing });
        }
        Ok(lengths)
    }

    fn on_one_core(&self, program: &Path) -> Command {
        let Some(core) = &self.core else { return Command::new(program) };
        let mut command = Command::new("taskset");
        command.args(["-c", core]).arg(program);
        command
    }

    pub(super) fn ours(&self, task: &str, threads: usize) -> Command {
        self.command(&self.workshop.subpulse, task, threads)
    }

    fn command(&self, program: &Path, task: &str, threads: usize) -> Command {
        let mut command =
            if threads == 1 { self.on_one_core(program) } else { Command::new(program) };
        command.args([task, "--format", "jsonl", "--threads", &threads.to_string()]);
        command
    }

    fn reading(&self, task: &str, recording: &Recording, input: &Path, threads: usize) -> Command {
        let mut command = self.ours(task, threads);
        command.arg(input).arg("--radar").arg(&recording.scene);
        command
    }

    pub(super) fn peer(&self, python: &Path, script: &str) -> Command {
        let mut command = self.on_one_core(python);
        // Otherwise glibc hands each array's pages back, and a quarter of the time goes on faults.
        command.envs(
            ["MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"].map(|name| (name, "1000000000")),
        );
        command.arg(self.workshop.root.join("xtask/peers").join(script));
        command
    }

    fn race(&self, ours: &mut Command, theirs: &mut Command) -> Result<Pairs> {
        let [our_output, their_output] = [OURS, THEIRS].map(|name| self.workshop.file(name));
        paired(
            self.runs,
            || measure(ours, &[], &our_output),
            || measure(theirs, &[], &their_output),
        )
    }

    fn repeat(&self, command: &mut Command, inputs: &[&Path]) -> Result<Timing> {
        let runs = (0..self.runs).map(|_| measure(command, inputs, &self.workshop.file(OURS)));
        Ok(Timing::new(runs.collect::<Result<Vec<_>>>()?.into_iter()))
    }

    pub(super) fn printed(&self, name: &str) -> Result<String> {
        Ok(fs::read_to_string(self.workshop.file(name))?)
    }

    /// How many items a run put in the `list` of its `lines`.
    fn tally(&self, output: &str, list: &str, lines: &str) -> Result<String> {
        let printed = self.printed(output)?;
        let mut items = 0;
        for line in printed.lines() {
            let line: Value = serde_json::from_str(line)?;
            items += line[list].as_array().with_context(|| format!("no {list} in {line}"))?.len();
        }
        Ok(format!("{items} {list} in {} {lines}", printed.lines().count()))
    }
}

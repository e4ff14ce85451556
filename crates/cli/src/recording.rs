//! The flags that name a recording and say how to read it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use subpulse_io::radar::{Processing, Radar};
use subpulse_io::{
    Channel, Datatype, Dwell, DwellReader, Intervals, RadarFile, ReadOption, ReadOptions,
    Recording, Start, Utc,
};

use crate::progress;

const HEADING: &str = "Reading the recording";

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub(crate) struct RecordingArgs {
    /// SigMF (either file, their stem or an archive), .npy, .npz, .mat, .h5, a Digital RF folder, .wav or raw IQ; - is standard input
    recording: PathBuf,

    /// The radar file, or a scene file [default: the description inside a recording of ours]
    #[arg(long, short, value_name = "FILE")]
    radar: Option<PathBuf>,

    /// Only the dwells from A up to but not including B; also A.., ..B or a single A
    #[arg(long, visible_alias = "dwell", value_name = "A..B", value_parser = parse_dwells, help_heading = HEADING)]
    dwells: Option<Range<u64>>,

    /// Sample type of a raw file, such as cf32_le, ci16_le or cu8 [default: by its extension]
    #[arg(long, value_name = "TYPE", help_heading = HEADING)]
    datatype: Option<Datatype>,

    /// The channel of several, from 0; sum to add them; or iq for two real channels that are I and Q
    #[arg(long, value_name = "N|sum|iq", value_parser = parse_channel, help_heading = HEADING)]
    channel: Option<Channel>,

    /// The array in an .h5, .mat or .npz file (run.iq for a field, I,Q for two real arrays), the recording in an archive, or a Digital RF channel
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    variable: Option<String>,

    /// The sample at which the first pulse starts, or auto to follow the transmit leakage [default: 0]
    #[arg(long, alias = "start-offset", value_name = "SAMPLE|auto", value_parser = parse_start, help_heading = HEADING)]
    start: Option<Start>,

    /// When the first pulse starts, as in 2026-03-01T21:04:00.5Z [default: what the recording says]
    #[arg(long, value_name = "UTC", help_heading = HEADING)]
    start_time: Option<Utc>,
    /// Exchange I and Q, for a radio that mirrors the spectrum
    #[arg(long, help_heading = HEADING)]
    swap_iq: bool,

    /// The recording holds whole pulse intervals: cut the radar file's gate out of each
    #[arg(long, help_heading = HEADING)]
    continuous: bool,

    /// Take the other reading of an array whose shape fits both ways
    #[arg(long, help_heading = HEADING)]
    transpose: bool,

    /// Accept real samples, which have no Q
    #[arg(long, help_heading = HEADING)]
    real: bool,

    /// Test the file's checksum first
    #[arg(long, help_heading = HEADING)]
    verify: bool,
}

pub(crate) fn flag(option: ReadOption) -> String {
    format!("--{}", option.name().replace('_', "-"))
}

/// An error and its causes on one line, with options named by their flags.
pub(crate) fn explained(error: &anyhow::Error) -> String {
    let spelt = |cause: &(dyn std::error::Error + 'static)| match cause
        .downcast_ref::<subpulse_io::Error>()
    {
        Some(ours) => ours.spelt(flag),
        None => cause.to_string(),
    };
    error.chain().map(spelt).collect::<Vec<_>>().join(": ")
}

fn parse_dwells(text: &str) -> anyhow::Result<Range<u64>> {
    let number = |text: &str| {
        text.trim().parse::<u64>().ok().context("write whole numbers from 0, as in 0..100")
    };
    let Some((first, end)) = text.split_once("..") else {
        return number(text).map(|only| only..only.saturating_add(1));
    };
    let first = if first.is_empty() { 0 } else { number(first)? };
    let end = if end.is_empty() { u64::MAX } else { number(end)? };
    ensure!(
        first < end,
        "this holds no dwell: the end, {end}, is not included and must be above {first}"
    );
    Ok(first..end)
}

fn parse_channel(text: &str) -> anyhow::Result<Channel> {
    if text.eq_ignore_ascii_case("iq") {
        return Ok(Channel::Iq);
    }
    if text.eq_ignore_ascii_case("sum") {
        return Ok(Channel::Sum);
    }
    text.parse().ok().map(Channel::Index).context("write a channel's number, from 0, or sum or iq")
}

fn parse_start(text: &str) -> anyhow::Result<Start> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(Start::Leakage);
    }
    text.parse().ok().map(Start::Sample).context("write a number of samples, or auto")
}

impl RecordingArgs {
    /// The recording, and the radar file if there is one. The two are not yet compared.
    pub(crate) fn open_parts(&self) -> anyhow::Result<(Recording, Option<RadarFile>)> {
        let stdin = Path::new("-");
        ensure!(
            self.recording != stdin || self.radar.as_deref() != Some(stdin),
            "the recording and --radar cannot both be standard input"
        );
        let given = self.radar.as_ref().map(RadarFile::read).transpose()?;
        let mut options = ReadOptions::new()
            .with_swap_iq(self.swap_iq)
            .with_continuous(self.continuous)
            .with_transpose(self.transpose)
            .with_real(self.real)
            .with_verify(self.verify);
        options = self.datatype.into_iter().fold(options, ReadOptions::with_datatype);
        options = self.channel.into_iter().fold(options, ReadOptions::with_channel);
        options = self.variable.as_deref().into_iter().fold(options, ReadOptions::with_variable);
        options = self.start.into_iter().fold(options, ReadOptions::with_start);
        let recording = options.open(&self.recording)?;
        let radar_file = if given.is_some() { given } else { recording.radar_file()? };
        Ok((recording, radar_file))
    }

    /// Fits a recording to its radar, limits it to `--dwells` and prints any warnings.
    pub(crate) fn fit(
        &self,
        recording: Recording,
        radar_file: RadarFile,
    ) -> anyhow::Result<(Source, DwellReader)> {
        let (name, files) =
            (recording.path().into(), [recording.files(), radar_file.files()].concat());
        let reader = recording.into_dwells(radar_file.radar())?;
        let source = Source {
            name,
            files,
            dwells: self.dwells.clone(),
            radar: reader.radar().clone(),
            processing: *radar_file.processing(),
            start_time: self.start_time.or(reader.start_time()),
            first_tuning_hz: reader.alignment().map(|seen| seen.tuning_error_hz),
        };
        reader.messages().iter().for_each(|warning| source.warn(warning.spelt(flag)));
        print_alignment(&reader);
        Ok((source, reader.with_range(self.dwells.clone().unwrap_or(0..u64::MAX))))
    }

    /// Opens the recording for a command that cannot do without a radar.
    pub(crate) fn open(&self) -> anyhow::Result<(Source, DwellReader)> {
        let (recording, radar_file) = self.open_parts()?;
        let radar_file = radar_file.with_context(|| {
            format!(
                "{} does not describe its radar; name a radar file with --radar FILE",
                recording.path().display()
            )
        })?;
        self.fit(recording, radar_file)
    }
}

fn print_alignment(reader: &DwellReader) {
    let (Some(seen), radar) = (reader.alignment(), reader.radar()) else { return };
    let samples = || {
        let all = (0..radar.bursts().len()).flat_map(|burst| radar.schedule().intervals_s(burst));
        all.take(12)
            .map(|interval_s| format!("{:.3}", interval_s * radar.sample_rate_hz()))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let timing = match seen.intervals {
        Intervals::AsDescribed => {
            format!("the sample clock is off by {:+.1} ppm", seen.clock_error_ppm)
        }
        Intervals::WholeSamples => {
            format!("the intervals are rounded to whole samples ({})", samples())
        }
        _ => format!(
            "the intervals differ from the radar file's, and are taken as measured ({} samples)",
            samples()
        ),
    };
    progress::note(format_args!(
        "the transmit leakage ({:.0} dB) puts the first pulse at sample {:.2}; {timing}, and the tuning offset is {:+.0} Hz",
        seen.leakage_db,
        reader.start_sample(),
        seen.tuning_error_hz
    ));
}

/// What is known of an opened recording besides its samples.
pub(crate) struct Source {
    name: PathBuf,
    files: Vec<PathBuf>,
    dwells: Option<Range<u64>>,
    radar: Radar,
    processing: Processing,
    start_time: Option<Utc>,
    first_tuning_hz: Option<f64>,
}
impl Source {
    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    pub(crate) fn radar(&self) -> &Radar {
        &self.radar
    }

    pub(crate) fn processing(&self) -> &Processing {
        &self.processing
    }

    /// When the first pulse starts.
    pub(crate) fn start_time(&self) -> Option<Utc> {
        self.start_time
    }

    /// The instant so long after that, as results write it.
    pub(crate) fn utc(&self, time_s: f64) -> Option<String> {
        Some(self.start_time?.after(time_s)?.to_string())
    }

    /// The inputs, for the output to stay clear of.
    pub(crate) fn files(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    /// What `--dwells` asked for.
    pub(crate) fn dwells(&self) -> Option<&Range<u64>> {
        self.dwells.as_ref()
    }

    pub(crate) fn warn(&self, message: impl std::fmt::Display) {
        progress::warn(format_args!("{}: {message}", self.name.display()));
    }

    /// Says where a spoiled dwell's faults are, and what the command does about them.
    pub(crate) fn warn_of_faults(&self, dwell: &Dwell, consequence: &str) {
        const SHOWN: usize = 3;
        if !dwell.is_spoiled() {
            return;
        }
        let mut faults: Vec<String> =
            dwell.faults().iter().take(SHOWN).map(ToString::to_string).collect();
        if let [_, ..] = dwell.faults()[faults.len()..] {
            let count: u64 = dwell.faults()[SHOWN..].iter().map(|fault| fault.count()).sum();
            faults.push(format!("and {count} more"));
        }
        self.warn(format_args!("dwell {} has {}; {consequence}", dwell.index(), faults.join(", ")));
    }

    /// After the last dwell: says what was left over, or that `--dwells` lay past the end.
    pub(crate) fn warn_of_end(&self, reader: &DwellReader) {
        let tunings_hz =
            self.first_tuning_hz.zip(reader.alignment().map(|seen| seen.tuning_error_hz));
        if let Some((_, last_hz)) = tunings_hz.filter(|(first_hz, last_hz)| {
            (last_hz - first_hz).abs() > 1e-3 / self.radar.schedule().shortest_interval_s()
        }) {
            progress::note(format_args!("the tuning offset drifted to {last_hz:+.0} Hz"));
        }
        if let Some(leftover) = reader.leftover() {
            self.warn(leftover);
        } else if let (Some(dwells), Some(0), Some(pulses)) =
            (&self.dwells, reader.dwell_count(), reader.pulse_count())
        {
            let count = pulses / self.radar().pulses_per_dwell() as u64;
            self.warn(format_args!(
                "--dwells starts at {}, but it has only {count} dwells",
                dwells.start
            ));
        }
    }
}

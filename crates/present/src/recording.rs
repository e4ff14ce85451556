//! The flags that name a recording and say how to read it.

use std::io::{Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use subpulse_drive::Job;
use subpulse_io::{
    Channel, Datatype, IqOrder, Origin, RadarFile, ReadOptions, Recording, Start, Utc,
};

use crate::messages::Listener;

const HEADING: &str = "Reading the recording";

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct RecordingArgs {
    /// SigMF (either file, their stem or an archive), .npy, .npz, .mat, .h5, a Digital RF folder, .wav, BLUE, VITA 49, GNU Radio, .sdriq or raw IQ; - is standard input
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

    /// A raw file holds N channels, sample by sample
    #[arg(long, value_name = "N", help_heading = HEADING)]
    channels: Option<u64>,

    /// iiqq for a raw file that holds two I, then their two Q [default: iq]
    #[arg(long, value_name = "iq|iiqq", value_parser = parse_iq_order, help_heading = HEADING)]
    iq_order: Option<IqOrder>,

    /// Skip N bytes at the start of a raw file
    #[arg(long, value_name = "N", help_heading = HEADING)]
    header_bytes: Option<u64>,

    /// The channel of several, from 0; sum to add them; all to combine them with fitted gains; or iq for two real channels that are I and Q
    #[arg(long, value_name = "N|sum|all|iq", value_parser = parse_channel, help_heading = HEADING)]
    channel: Option<Channel>,

    /// The array in an .h5, .mat or .npz file (run.iq for a field, I,Q for two real arrays), the recording in an archive, or Digital RF channels, with commas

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

/// The bytes of a `.npy` file.
pub trait Array: Read + Seek + Send {}

/// What a caller has in memory, in place of the files that the flags name.
#[derive(Default)]
pub struct Given {
    pub array: Option<Box<dyn Array>>,
    pub radar: Option<RadarFile>,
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
    let named = [("iq", Channel::Iq), ("sum", Channel::Sum), ("all", Channel::All)];
    let known =
        named.into_iter().find(|(name, _)| text.eq_ignore_ascii_case(name)).map(|one| one.1);
    known
        .or(text.parse().ok().map(Channel::Index))
        .context("write a channel's number, from 0, or sum, all or iq")
}

fn parse_iq_order(text: &str) -> anyhow::Result<IqOrder> {
    match text.to_lowercase().as_str() {
        "iq" => Ok(IqOrder::Iq),
        "iiqq" => Ok(IqOrder::Iiqq),
        _ => anyhow::bail!("write iq or iiqq; Q before I has a flag of its own"),
    }
}

fn parse_start(text: &str) -> anyhow::Result<Start> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(Start::Leakage);
    }
    text.parse().ok().map(Start::Sample).context("write a number of samples, or auto")
}

impl RecordingArgs {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::new()
            .with_swap_iq(self.swap_iq)
            .with_continuous(self.continuous)
            .with_transpose(self.transpose)
            .with_real(self.real)
            .with_verify(self.verify);
        options = self.datatype.into_iter().fold(options, ReadOptions::with_datatype);
        let needed = self.dwells.as_ref().map(|dwells| dwells.end);
        options = needed.into_iter().fold(options, ReadOptions::with_needed_dwells);
        options = self.channels.into_iter().fold(options, ReadOptions::with_channels);
        options = self.iq_order.into_iter().fold(options, ReadOptions::with_iq_order);
        options = self.header_bytes.into_iter().fold(options, ReadOptions::with_header_bytes);
        options = self.channel.into_iter().fold(options, ReadOptions::with_channel);
        options = self.variable.as_deref().into_iter().fold(options, ReadOptions::with_variable);
        self.start.into_iter().fold(options, ReadOptions::with_start)
    }

    pub(crate) fn dwells(&self) -> Range<u64> {
        self.dwells.clone().unwrap_or(0..u64::MAX)
    }

    /// Where the recording is, and the radar file if one was given.
    fn named(&self, given: Given) -> anyhow::Result<(Origin, Option<RadarFile>)> {
        let stdin = Path::new("-");
        ensure!(
            self.recording != stdin || self.radar.as_deref() != Some(stdin),
            "the recording and --radar cannot both be standard input"
        );
        let radar_file =
            given.radar.map(Ok).or_else(|| self.radar.as_ref().map(RadarFile::read)).transpose()?;
        let array = given
            .array
            .map(|array| Origin::npy(&self.recording.to_string_lossy(), array))
            .transpose()?;
        Ok((array.unwrap_or_else(|| Origin::file(&self.recording)), radar_file))
    }

    /// The same, for a command that cannot do without a radar. The recording is opened only if it must describe that.
    pub(crate) fn locate(&self, given: Given) -> anyhow::Result<(Origin, RadarFile)> {
        let (origin, radar_file) = self.named(given)?;
        let own = || -> anyhow::Result<_> {
            let recording = origin.open(&self.options())?;
            Ok(recording.radar_file()?.ok_or_else(|| Job::lacks_radar(&recording))?)
        };
        let radar_file = radar_file.map_or_else(own, Ok)?;
        Ok((origin, radar_file))
    }

    /// The recording, and the radar file if there is one. The two are not yet compared.
    pub fn open_parts(&self, given: Given) -> anyhow::Result<(Recording, Option<RadarFile>)> {
        let (origin, radar_file) = self.named(given)?;
        let recording = origin.open(&self.options())?;
        let radar_file = if radar_file.is_some() { radar_file } else { recording.radar_file()? };
        Ok((recording, radar_file))
    }

    /// Fits a recording to its radar, and tells what that shows.
    pub fn fit(
        &self,
        recording: Recording,
        radar_file: &RadarFile,
        listener: &impl Listener,
    ) -> anyhow::Result<Job> {
        let mut job = Job::new(recording, radar_file)?;
        listener.tell(job.take_notices());
        let job = self.dwells.clone().into_iter().fold(job, Job::with_dwells);
        Ok(self.start_time.into_iter().fold(job, Job::with_start_time))
    }

    /// Opens the recording for a command that cannot do without a radar.
    pub fn open(&self, given: Given, listener: &impl Listener) -> anyhow::Result<Job> {
        let (recording, radar_file) = self.open_parts(given)?;
        let radar_file = radar_file.ok_or_else(|| Job::lacks_radar(&recording))?;
        self.fit(recording, &radar_file, listener)
    }
}

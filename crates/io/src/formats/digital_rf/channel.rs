//! One channel's files, as one stream of samples.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{entries, name, padding, properties};
use crate::error::{Error, Result, check_limit};
use crate::formats::hdf5::{Dataset, File, Slabs};
use crate::limits;
use crate::storage::{Bytes, Datatype, Parts, Source, unsigned};

/// Files of Digital Metadata that are searched for the tuning.
const METADATA_FILES: usize = 64;

pub(super) struct Stream {
    pub(super) bytes: Bytes,
    pub(super) datatype: Datatype,
    pub(super) subchannels: u64,
    /// So many samples in so many seconds.
    pub(super) rate: (f64, f64),
    /// The stored sample and the number at which each unbroken run starts.
    pub(super) runs: Vec<(u64, u64)>,
    /// Whether its files hold fill where nothing was recorded.
    pub(super) is_padded: bool,
    pub(super) tunings_hz: Vec<f64>,
    pub(super) files: Vec<PathBuf>,
}

impl Stream {
    /// Leaves out the files after the first `most` samples.
    pub(super) fn of_channel(channel: &Path, most: u64) -> Result<Self> {
        let described = properties(channel).unwrap_or_default();
        let mut stream =
            Self::new(channel, timed_files(channel, "rf@")?, (&described, None), most)?;
        stream.files.push(described);
        Ok(Self { tunings_hz: tunings_hz(channel), ..stream })
    }

    /// Each file repeats its channel's properties.
    pub(super) fn of_file(path: &Path) -> Result<Self> {
        Self::new(path, vec![path.into()], (path, Some("rf_data")), u64::MAX)
    }

    fn new(
        channel: &Path,
        files: Vec<PathBuf>,
        (described, owner): (&Path, Option<&str>),
        most: u64,
    ) -> Result<Self> {
        let properties = File::open(described)?;
        let number = |name| properties.number(owner, name);
        let rate = number("sample_rate_numerator")
            .zip(number("sample_rate_denominator"))
            .or_else(|| Some((number("samples_per_second")?, 1.0)))
            .filter(|&(samples, seconds)| {
                samples >= 1.0 && seconds >= 1.0 && (samples * seconds).is_finite()
            })
            .ok_or_else(|| Error::content(described, "it states no sample rate; copy it again"))?;
        // 1. The files end to end, and each stored sample at which the numbers jump.
        let (mut datasets, mut runs, mut stored) = (Vec::new(), Vec::<(u64, u64)>::new(), 0);
        let mut layout = None;
        for path in &files {
            if stored >= most && datasets.len() > 1 {
                break;
            }
            let (dataset, own) = read_index(path)?;
            let (datatype, _) = dataset.checked_bytes()?;
            check_limit(path, "the number of subchannels", dataset.shape[1], limits::CHANNELS)?;
            if *layout.get_or_insert((datatype, dataset.shape[1]))
                != (datatype, dataset.shape[1].max(1))
            {
                return Err(Error::content(
                    path,
                    "its type or subchannels differ from those of the files before; move it away",
                ));
            }
            runs.extend(own.into_iter().map(|(start, number)| (stored + start, number)));
            runs.dedup_by(|run, before| run.1.checked_sub(before.1) == Some(run.0 - before.0));
            check_limit(channel, "the number of gaps", runs.len() as u64, limits::GAPS)?;
            stored += dataset.shape[0];
            datasets.push((stored * dataset.shape[1] * datatype.size(), dataset));
        }
        let Some((datatype, subchannels)) = layout else {
            return Err(Error::content(
                channel,
                "it is empty: it holds no file of samples, rf@….h5",
            ));
        };

        // 2. Without the padding at both ends.
        let frame = subchannels * datatype.size();
        let is_padded = number("is_continuous") != Some(0.0);
        let ends =
            [0, datasets.len() - 1].map(|end| datasets[end].1.shape[0] * u64::from(is_padded));
        let bytes = Bytes::of_source(channel, Files { datasets, open: None }, stored * frame);
        let first = padding::leading(&bytes, (datatype, frame), 0..ends[0])?;
        let last_file = (stored - ends[1]).max(first)..stored;
        let end = stored - padding::leading(&bytes, (datatype, frame), last_file.rev())?;
        runs.drain(..runs.partition_point(|run| run.0 <= first) - 1);
        runs[0] = (first, runs[0].1 + (first - runs[0].0));
        runs.retain(|run| run.0 == first || run.0 < end);
        runs.iter_mut().for_each(|run| run.0 -= first);
        let bytes = bytes.window(first * frame, (end - first) * frame)?;
        Ok(Self {
            bytes,
            datatype,
            subchannels,
            rate,
            runs,
            is_padded,
            tunings_hz: Vec::new(),
            files,
        })
    }

    fn frame_bytes(&self) -> u64 {
        self.subchannels * self.datatype.size()
    }

    /// The numbers of the samples that it holds.
    pub(super) fn spans(&self) -> Vec<Range<u64>> {
        let stored = self.bytes.len().unwrap_or(0) / self.frame_bytes();
        let ends = self.runs[1..].iter().map(|run| run.0).chain([stored]);
        self.runs.iter().zip(ends).map(|(run, end)| run.1..run.1 + (end - run.0)).collect()
    }

    /// The samples of some parts of its [spans](Self::spans), end to end.
    pub(super) fn within(&self, spans: &[Range<u64>]) -> Result<Bytes> {
        let piece = |span: &Range<u64>| {
            let run =
                self.runs[self.runs.partition_point(|run| run.1 <= span.start).saturating_sub(1)];
            let first = run.0.saturating_add(span.start.saturating_sub(run.1));
            self.bytes.window(
                first.saturating_mul(self.frame_bytes()),
                (span.end - span.start) * self.frame_bytes(),
            )
        };
        Ok(self.bytes.joined(spans.iter().map(piece).collect::<Result<_>>()?))
    }

    pub(super) fn subchannel(&self, bytes: Bytes, index: u64) -> Parts {
        let mut parts = Parts::packed(bytes, self.datatype);
        for plane in parts.planes_mut() {
            (plane.offset, plane.step) = (index * self.datatype.size(), self.frame_bytes());
        }
        parts
    }
}

/// What the channel's Digital Metadata says, where all subchannels are tuned alike. It is no loss if that is damaged.
fn tunings_hz(channel: &Path) -> Vec<f64> {
    let paths = timed_files(&channel.join("metadata"), "metadata@").unwrap_or_default();
    let mut tunings_hz = Vec::new();
    for file in paths.iter().take(METADATA_FILES).filter_map(|path| File::open(path).ok()) {
        let names = file.dataset_names().unwrap_or_default();
        for name in names.iter().filter(|name| name.ends_with("/center_frequencies")) {
            let each_hz = file.numbers(name).unwrap_or_default();
            tunings_hz
                .extend(each_hz.first().filter(|&first| each_hz.iter().all(|hz| hz == first)));
        }
    }
    tunings_hz
}

/// The files of a kind, in the order of time. One that is still being written starts with `tmp.`.
fn timed_files(channel: &Path, prefix: &str) -> Result<Vec<PathBuf>> {
    let timed = |path: PathBuf| {
        let time_s: f64 = name(&path).strip_prefix(prefix)?.strip_suffix(".h5")?.parse().ok()?;
        Some((time_s, path))
    };
    let most = limits::DIGITAL_RF_FILES;
    let mut files: Vec<_> = entries(channel)
        .flat_map(|inner| entries(&inner))
        .filter_map(timed)
        .take(most as usize + 1)
        .collect();
    check_limit(channel, "the number of files (move some away)", files.len() as u64, most)?;
    files.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(files.into_iter().map(|(_, path)| path).collect())
}

/// A file's samples, and the stored sample and number at which each of its unbroken runs starts.
fn read_index(path: &Path) -> Result<(Dataset, Vec<(u64, u64)>)> {
    let (file, damaged) = (File::open(path)?, || {
        Error::content(path, "it has no rf_data with an rf_data_index that fits; copy it again")
    });
    let names = file.dataset_names()?;
    let dataset = |name: &str| {
        names.iter().any(|known| known == name).then(|| file.dataset(name)).ok_or_else(damaged)
    };
    let (samples, index) = (dataset("rf_data")?, dataset("rf_data_index")?);
    let (datatype, size) = index.checked_bytes()?;
    check_limit(path, "the size of its index in bytes", size, limits::METADATA_BYTES)?;
    if datatype.size() != 8
        || datatype.complex
        || index.shape.get(1..) != Some(&[2])
        || samples.shape.len() != 2
    {
        return Err(damaged());
    }
    let mut bytes = vec![0; size as usize];
    index.open()?.fill(0, &mut bytes).map_err(|cause| Error::read(path, cause))?;
    let number = |bytes: &[u8]| unsigned(bytes, datatype.scalar.big_endian);
    let runs: Vec<_> =
        bytes.chunks_exact(16).map(|row| (number(&row[8..]), number(&row[..8]))).collect();
    let is_sound = runs.is_sorted_by_key(|run| run.0)
        && runs[0].0 == 0
        && runs.iter().all(|run| run.0 < samples.shape[0] && run.1 < 1 << 63);
    if is_sound { Ok((samples, runs)) } else { Err(damaged()) }
}

/// The files' samples end to end. Only one is open at a time.
struct Files {
    /// Each with the offset of its end.
    datasets: Vec<(u64, Dataset)>,
    open: Option<(usize, Slabs)>,
}

impl Source for Files {
    fn fill(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let index = self.datasets.partition_point(|(end, _)| *end <= offset);
            let (end, dataset) = self.datasets.get(index).ok_or(io::ErrorKind::UnexpectedEof)?;
            let mut slabs = match self.open.take().filter(|(open, _)| *open == index) {
                Some((_, slabs)) => slabs,
                None => dataset.open().map_err(io::Error::other)?,
            };
            let start = self.datasets[..index].last().map_or(0, |(end, _)| *end);
            let (part, rest) =
                buffer.split_at_mut((end - offset).min(buffer.len() as u64) as usize);
            slabs.fill(offset - start, part)?;
            (self.open, offset, buffer) = (Some((index, slabs)), offset + part.len() as u64, rest);
        }
        Ok(())
    }
}

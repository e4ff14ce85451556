//! Digital RF: a folder for each channel, with folders of short HDF5 files in it. Each file's index
//! gives its samples' numbers, which count from 1970.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::hdf5::{Dataset, File, Slabs};
use super::{Channels, Contents, StatedRate, Variable};
use crate::error::{Error, Result, check_limit};
use crate::storage::{Array, Bytes, Datatype, Kind, Parts, Source, unsigned};
use crate::{ReadOptions, Utc, limits, text};

/// The second is what versions before 2.5 wrote.
const PROPERTIES: [&str; 2] = ["drf_properties.h5", "metadata.h5"];
const FORMAT: &str = "Digital RF";

fn properties(folder: &Path) -> Option<PathBuf> {
    PROPERTIES.iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name(path: &Path) -> String {
    text::printable(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// Opens `path` if it is a channel's folder, its file of properties, or a folder of channels.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Option<Contents>> {
    let is_properties = path.is_file() && name(path) == PROPERTIES[0];
    let folder = if is_properties {
        path.parent().filter(|up| *up != "").unwrap_or(".".as_ref())
    } else {
        path
    };
    let mut channels: Vec<PathBuf> = match properties(folder) {
        Some(_) => vec![folder.into()],
        None => entries(folder).filter(|inner| properties(inner).is_some()).collect(),
    };
    channels.sort();
    let wanted = options.variable.as_deref().map(|wanted| wanted.trim_end_matches('/'));
    match (&channels[..], channels.iter().find(|channel| Some(&*name(channel)) == wanted)) {
        ([], _) => Ok(None),
        ([channel], _) | (_, Some(channel)) => open_channel(channel).map(Some),
        _ => {
            let choices = format!(
                "choose one of its channels with <variable>: {}",
                text::listed(channels.iter().map(|one| name(one)))
            );
            let variable = |channel: &PathBuf| {
                let (path, choices) = (path.to_owned(), choices.clone());
                let open = Box::new(move || Err(Error::unclear(&path, choices.clone())));
                Variable {
                    name: name(channel),
                    shape: Vec::new(),
                    datatype: Err("a channel".into()),
                    open,
                }
            };
            Ok(Some(Contents {
                format: FORMAT,
                variables: channels.iter().map(variable).collect(),
                ..Contents::default()
            }))
        }
    }
}

/// The files of samples, in the order of time. One that is still being written starts with `tmp.`.
fn sample_files(channel: &Path) -> Result<Vec<PathBuf>> {
    let timed = |path: PathBuf| {
        let time_s: f64 = name(&path).strip_prefix("rf@")?.strip_suffix(".h5")?.parse().ok()?;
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

/// How many of some `samples`, taken in this order, are the fill with which a continuous recording
/// pads its first and last files: NaN, or the lowest integer.
fn filled(
    bytes: &Bytes,
    (datatype, frame): (Datatype, u64),
    samples: impl Iterator<Item = u64>,
) -> Result<u64> {
    const BLOCK: u64 = 4096;
    let (scalar, mut block, mut held, mut count) =
        (datatype.scalar, vec![0; (BLOCK * frame) as usize], None, 0);
    for sample in samples {
        if held.replace(sample / BLOCK) != Some(sample / BLOCK) {
            bytes.read_at((sample - sample % BLOCK) * frame, &mut block)?;
        }
        let is_fill = |word: &[u8]| {
            let mut value = [0.0];
            scalar.decode(word, scalar.size, &mut value, 1);
            if scalar.kind == Kind::Float { value[0].is_nan() } else { value[0] == -1.0 }
        };
        if !block[(sample % BLOCK * frame) as usize..][..frame as usize]
            .chunks(scalar.size)
            .all(is_fill)
        {
            break;
        }
        count += 1;
    }
    Ok(count)
}

fn open_channel(channel: &Path) -> Result<Contents> {
    let described = properties(channel).unwrap_or_default();
    let file = File::open(&described)?;
    let fraction = file.number("sample_rate_numerator").zip(file.number("sample_rate_denominator"));
    let (samples, seconds) = fraction
        .or_else(|| Some((file.number("samples_per_second")?, 1.0)))
        .filter(|&(samples, seconds)| {
            samples >= 1.0 && seconds >= 1.0 && (samples * seconds).is_finite()
        })
        .ok_or_else(|| Error::content(&described, "it states no sample rate; copy it again"))?;

    // 1. The files end to end, and each stored sample at which the numbers jump.
    let (mut paths, mut datasets, mut runs, mut stored) =
        (sample_files(channel)?, Vec::new(), Vec::<(u64, u64)>::new(), 0);
    let mut layout = None;
    for path in &paths {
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
        check_limit(channel, "the number of gaps", runs.len() as u64, limits::DIGITAL_RF_FILES)?;
        stored += dataset.shape[0];
        datasets.push((stored * dataset.shape[1] * datatype.size(), dataset));
    }
    let Some((datatype, subchannels)) = layout else {
        return Err(Error::content(channel, "it is empty: it holds no file of samples, rf@….h5"));
    };

    // 2. Without the padding at both ends.
    let (frame, ends) = (
        subchannels * datatype.size(),
        [0, datasets.len() - 1].map(|end| datasets[end].1.shape[0]),
    );
    let bytes = Bytes::of_source(channel, Files { datasets, open: None }, stored * frame);
    let first = filled(&bytes, (datatype, frame), 0..ends[0])?;
    let end =
        stored - filled(&bytes, (datatype, frame), ((stored - ends[1]).max(first)..stored).rev())?;
    runs.drain(..runs.partition_point(|run| run.0 <= first) - 1);
    runs[0] = (first, runs[0].1 + (first - runs[0].0));
    runs.retain(|run| run.0 == first || run.0 < end);
    runs.iter_mut().for_each(|run| run.0 -= first);

    let mut parts = Parts::packed(bytes.window(first * frame, (end - first) * frame)?, datatype);
    parts.planes_mut()[0].step = frame;
    // In 64 bits of floating point, today's numbers would be good to only a quarter of a microsecond.
    let nanoseconds = u128::from(runs[0].1)
        .checked_mul(seconds as u128)
        .and_then(|count| count.checked_mul(1_000_000_000));
    let start = nanoseconds.and_then(|count| Utc::since_1970(count / samples as u128));
    paths.push(described);
    Ok(Contents {
        format: FORMAT,
        files: paths,
        variables: vec![Variable { name: name(channel), ..Variable::of(Array::stream(parts)) }],
        channels: if subchannels > 1 { Channels::Separate(subchannels) } else { Channels::One },
        sample_rate: Some(StatedRate {
            hz: samples / seconds,
            key: "its sample rate",
            rounding_hz: 0.0,
        }),
        times: start.map(|start| (0, start)).into_iter().collect(),
        stream_indices: runs,
        index_name: "rf_data_index",
        has_pauses: true,
        ..Contents::default()
    })
}

//! Digital RF: a folder for each channel, with folders of short HDF5 files in it. Each file's index
//! gives its samples' numbers, which count from 1970.

mod channel;
mod padding;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use self::channel::Stream;
use super::{Channels, Contents, StatedRate, Variable};
use crate::error::{Error, Result, check_limit};
use crate::storage::{Array, Parts};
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

/// Puts `ch2` before `ch10`.
fn in_counting_order(path: &Path) -> (String, Option<u64>, String) {
    let name = name(path);
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    (stem.to_owned(), name[stem.len()..].parse().ok(), name)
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
    channels.sort_by_key(|channel| in_counting_order(channel));
    let named = |wanted: &str| {
        channels.iter().find(|one| name(one) == wanted.trim().trim_end_matches('/')).cloned()
    };
    let chosen = options.variable.as_ref().and_then(|names| {
        let paths =
            named(names).map(|one| vec![one]).or_else(|| names.split(',').map(named).collect());
        Some((names.clone(), paths?))
    });
    match (chosen, &channels[..]) {
        (_, []) => Ok(None),
        (Some((names, paths)), _) => {
            open_channels(folder, names, &paths, options.head_samples).map(Some)
        }
        (None, [only]) => {
            open_channels(folder, name(only), &channels, options.head_samples).map(Some)
        }
        (None, _) => Ok(Some(choice_of(folder, channels, options))),
    }
}

/// Opens one file of a channel by its own index.
pub(super) fn open_file(path: &Path) -> Result<Contents> {
    contents(path, "rf_data".into(), vec![Stream::of_file(path)?])
}

fn choice_of(folder: &Path, channels: Vec<PathBuf>, options: &ReadOptions) -> Contents {
    let choices = format!(
        "choose one of its channels with <variable>, or several with commas between them: {}",
        text::listed(channels.iter().map(|one| name(one)))
    );
    let variable = |channel: &PathBuf| {
        let (path, choices) = (folder.to_owned(), choices.clone());
        let open = Box::new(move || Err(Error::unclear(&path, choices.clone())));
        Variable { name: name(channel), shape: Vec::new(), datatype: Err("a channel".into()), open }
    };
    let (variables, folder) = (channels.iter().map(variable).collect(), folder.to_owned());
    let most = options.head_samples;
    let together = Box::new(move || open_channels(&folder, String::new(), &channels, most));
    Contents {
        format: FORMAT,
        variables,
        together: options.variable.is_none().then_some(together),
        ..Contents::default()
    }
}

fn open_channels(
    folder: &Path,
    name: String,
    channels: &[PathBuf],
    most: Option<u64>,
) -> Result<Contents> {
    check_limit(folder, "the number of channels", channels.len() as u64, limits::CHANNELS)?;
    contents(
        folder,
        name,
        channels
            .iter()
            .map(|one| Stream::of_channel(one, most.unwrap_or(u64::MAX)))
            .collect::<Result<_>>()?,
    )
}

/// The samples' numbers that both hold.
fn in_both(one: &[Range<u64>], other: &[Range<u64>]) -> Vec<Range<u64>> {
    let overlaps = one.iter().flat_map(|span| {
        let from = other.partition_point(|its| its.end <= span.start);
        let its = other[from..].iter().take_while(|its| its.start < span.end);
        its.map(|its| its.start.max(span.start)..its.end.min(span.end))
    });
    overlaps.collect()
}

/// The streams side by side, at the times that all of them hold.
fn contents(path: &Path, variable: String, streams: Vec<Stream>) -> Result<Contents> {
    let (first, (samples, seconds)) = (&streams[0], streams[0].rate);
    let described = |one: &Stream| format!("{} at {} Hz", one.datatype, one.rate.0 / one.rate.1);
    if let Some(other) = streams.iter().find(|other| described(other) != described(first)) {
        let [one, other] =
            [first, other].map(|one| format!("{} is {}", name(one.bytes.path()), described(one)));
        return Err(Error::content(
            path,
            format!("{one}, but {other}; choose channels that are alike with <variable>"),
        ));
    }
    let (mut parts, mut runs) = (Vec::new(), first.runs.clone());
    if streams.len() == 1 {
        parts.push(first.subchannel(first.bytes.clone(), 0));
    } else {
        let spans =
            streams[1..].iter().fold(first.spans(), |spans, one| in_both(&spans, &one.spans()));
        if spans.is_empty() {
            return Err(Error::content(
                path,
                "its channels were never recorded at the same time; choose with <variable>",
            ));
        }
        for stream in &streams {
            let bytes = stream.within(&spans)?;
            parts.extend(
                (0..stream.subchannels).map(|index| stream.subchannel(bytes.clone(), index)),
            );
        }
        let mut stored = 0;
        let run = |span: &Range<u64>| {
            stored += span.end - span.start;
            (stored - (span.end - span.start), span.start)
        };
        runs = spans.iter().map(run).collect();
    }
    let count = streams.iter().map(|one| one.subchannels).sum();
    check_limit(path, "the number of channels", count, limits::CHANNELS)?;
    // In 64 bits of floating point, today's numbers would be good to only a quarter of a microsecond.
    let nanoseconds = u128::from(runs[0].1)
        .checked_mul(seconds as u128)
        .and_then(|count| count.checked_mul(1_000_000_000));
    let start = nanoseconds.and_then(|count| Utc::since_1970(count / samples as u128));
    let parts = if parts.len() > 1 { Parts::Each(parts) } else { parts.remove(0) };
    let padded = first
        .is_padded
        .then(|| (parts.plane().bytes.clone(), (first.datatype, parts.plane().step)));
    Ok(Contents {
        format: FORMAT,
        files: streams.iter().flat_map(|one| one.files.clone()).collect(),
        variables: vec![Variable { name: variable, ..Variable::of(Array::stream(parts)) }],
        channels: if count > 1 { Channels::Separate(count) } else { Channels::One },
        sample_rate: Some(StatedRate {
            hz: samples / seconds,
            key: "its sample rate",
            rounding_hz: 0.0,
        }),
        tunings_hz: streams
            .iter()
            .flat_map(|one| one.tunings_hz.iter().map(|&hz| (0, hz)))
            .collect(),
        tuning_name: "center_frequencies of its metadata",
        times: start.map(|start| (0, start)).into_iter().collect(),
        stream_indices: runs,
        index_name: "rf_data_index",
        has_pauses: true,
        count_filled: padded
            .map(|(bytes, layout)| Box::new(move || padding::count(&bytes, layout)) as _),
        ..Contents::default()
    })
}

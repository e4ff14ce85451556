//! Samples with nothing to describe them but what the user says.

use super::{Contents, wrong_type};
use crate::error::{Result, check_limit};
use crate::storage::{Bytes, Datatype, View};
use crate::{Channel, IqOrder, ReadOptions, limits};

pub(crate) const FORMAT: &str = "raw IQ";

pub(super) fn open(bytes: &Bytes, datatype: Datatype, options: &ReadOptions) -> Result<Contents> {
    let (channels, header) = (options.channels.unwrap_or(1), options.header_bytes.unwrap_or(0));
    check_limit(bytes.path(), "the number of channels", channels, limits::CHANNELS)?;
    if channels == 0 {
        return Err(bytes.invalid("<channels> is 0, but must be at least 1"));
    }
    if let Some(len) = bytes.len().filter(|&len| len <= header) {
        return Err(
            bytes.invalid(format!("<header_bytes> is {header}, but the file has only {len} bytes"))
        );
    }
    let mut samples = bytes.from(header);
    if options.iq_order == IqOrder::Iiqq {
        if !datatype.complex {
            return Err(
                bytes.invalid(format!("<iq_order> needs complex samples, but {datatype} is real"))
            );
        }
        let group = 2 * datatype.size();
        let view =
            InTwos { stored: samples.clone(), word: datatype.scalar.size, groups: Vec::new() };
        samples = samples.viewed(view, samples.len().map(|len| len - len % group));
    }
    let mut warnings =
        Vec::from_iter(wrong_type(&samples, datatype, "give that as <datatype>", options)?);
    if options.channels.is_none() && options.channel == Some(Channel::Index(0)) {
        warnings.push("a raw file is read as one channel; if it interleaves several, give their number as <channels>".into());
    }
    Ok(Contents { warnings, ..Contents::interleaved(FORMAT, samples, datatype, channels) })
}

/// Two I and then their two Q, seen as I and Q in turn.
struct InTwos {
    stored: Bytes,
    word: usize,
    groups: Vec<u8>,
}

impl View for InTwos {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let (word, group) = (self.word, 4 * self.word);
        let skipped = (offset % group as u64) as usize;
        self.groups.resize((skipped + buffer.len()).next_multiple_of(group), 0);
        let count = self.stored.read_at(offset - skipped as u64, &mut self.groups)? / group * group;
        for words in self.groups.chunks_exact_mut(group) {
            words[word..3 * word].rotate_left(word);
        }
        let count = count.saturating_sub(skipped).min(buffer.len());
        buffer[..count].copy_from_slice(&self.groups[skipped..][..count]);
        Ok(count)
    }
}

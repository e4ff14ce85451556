//! VITA 49: packets of samples, and packets of context that describe them.

use super::Fields;
use super::frames::{Frame, Framed, Framing, Headers};
use crate::error::{Error, Result};
use crate::formats::{Contents, StatedRate, wrong_type};
use crate::storage::{Bytes, Datatype, Kind, Scalar};
use crate::{ReadOptions, Utc, text};

const FORMAT: &str = "VITA 49";
/// Its longest header, and the fields of context that are read.
const LEADING_BYTES: usize = 28 + 4 * 32;
/// The packets that are searched for streams and for their context.
const FIRST_PACKETS: usize = 256;
const FIRST_PIPED_BYTES: u64 = 1 << 18;
const GPS_EPOCH_S: f64 = 315_964_800.0;
/// The words of each field of context, from that of bit 30 down.
const CONTEXT_WORDS: [usize; 16] = [1, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 1, 1, 2, 1, 2];

#[derive(Clone, Copy, Default)]
struct Context {
    tuning_hz: Option<f64>,
    rate_hz: Option<f64>,
    format: Option<u64>,
}

#[derive(Clone, Copy)]
struct Packet {
    header: u64,
    stream: u64,
    seconds: u64,
    fraction: u64,
    payload: (u64, u64),
    end: u64,
    context: Context,
}

impl Packet {
    fn read(headers: &mut Headers, at: u64, big_endian: bool) -> Result<Option<Self>> {
        let first = headers.get(at, 4)?;
        if first.is_empty() {
            return Ok(None);
        }
        let header = Fields { bytes: first, big_endian }.whole(0, 4);
        let (kind, size) = (header >> 28, 4 * (header & 0xffff) as usize);
        let has = |is_present: bool, bytes: usize| if is_present { bytes } else { 0 };
        let stream_bytes = has(kind & 0b101 != 0, 4);
        let seconds_at = 4 + stream_bytes + has(header >> 27 & 1 == 1, 8);
        let fraction_at = seconds_at + has(header >> 22 & 3 != 0, 4);
        let start = fraction_at + has(header >> 20 & 3 != 0, 8);
        let trailer = has(kind < 4 && header >> 26 & 1 == 1, 4);
        let fields = Fields { bytes: headers.get(at, size.min(LEADING_BYTES))?, big_endian };
        if kind > 7 || size < start + trailer || fields.bytes.len() < start {
            return Err(headers.damaged(at, "a VITA 49 packet"));
        }
        let long = |at: usize| fields.whole(at, 4) << 32 | fields.whole(at + 4, 4);
        let mut context = Context::default();
        if kind == 4 {
            let present = fields.whole(start, 4);
            let first_field = start + 4 + 4 * (present & 0b1000_1110).count_ones() as usize;
            let field = |bit: usize| {
                let before = CONTEXT_WORDS
                    .iter()
                    .zip((bit + 1..=30).rev())
                    .filter(|one| present >> one.1 & 1 == 1);
                (present >> bit & 1 == 1)
                    .then(|| long(first_field + 4 * before.map(|one| one.0).sum::<usize>()))
            };
            let hz = |bit| field(bit).map(|fixed| fixed as i64 as f64 / f64::from(1 << 20));
            let tuning_hz = hz(27).map(|reference_hz| reference_hz + hz(26).unwrap_or(0.0));
            context = Context { tuning_hz, rate_hz: hz(21), format: field(15) };
        }
        Ok(Some(Self {
            header,
            stream: fields.whole(4, stream_bytes),
            seconds: fields.whole(seconds_at, fraction_at - seconds_at),
            fraction: if start > fraction_at { long(fraction_at) } else { 0 },
            payload: (at + start as u64, at + (size - trailer) as u64),
            end: at + size as u64,
            context,
        }))
    }

    fn has_samples(&self) -> bool {
        self.header >> 28 < 2
    }

    fn count(&self) -> u64 {
        self.header >> 16 & 15
    }
}

fn first_packets(bytes: &Bytes, big_endian: bool) -> Vec<Packet> {
    let (mut headers, mut packets, mut at) = (Headers::new(bytes), Vec::new(), 0);
    while packets.len() < FIRST_PACKETS
        && (at < FIRST_PIPED_BYTES || !bytes.is_pipe())
        && let Ok(Some(packet)) = Packet::read(&mut headers, at, big_endian)
    {
        at = packet.end;
        packets.push(packet);
    }
    packets
}

/// The format has no mark. It is known by packets of samples that are alike, and numbered in turn.
pub(in crate::formats) fn byte_order(bytes: &Bytes) -> Option<bool> {
    [true, false].into_iter().find(|&big_endian| {
        let packets = Vec::from_iter(
            first_packets(bytes, big_endian).into_iter().filter(Packet::has_samples),
        );
        let own = Vec::from_iter(packets.iter().filter(|one| one.stream == packets[0].stream));
        let is_next = |pair: &&[&Packet]| {
            (pair[0].header ^ pair[1].header) & 0xfff0_ffff == 0
                && (pair[0].count() + 1) % 16 == pair[1].count()
        };
        let in_turn = own.windows(2).filter(is_next).count();
        in_turn >= 2 || in_turn == 1 && packets.last().map(|last| last.end) == bytes.len()
    })
}

#[derive(Clone)]
struct Stream {
    big_endian: bool,
    id: u64,
    /// Context of another identifier counts too.
    is_alone: bool,
    first_header: u64,
    /// Some writers announce a trailer, and put a sample in its place.
    lacks_trailer: bool,
}

impl Framing for Stream {
    fn frame(&self, headers: &mut Headers, at: u64, _: u64, rate_hz: f64) -> Result<Option<Frame>> {
        let Some(packet) = Packet::read(headers, at, self.big_endian)? else { return Ok(None) };
        let tuning_hz =
            packet.context.tuning_hz.filter(|_| self.is_alone || packet.stream == self.id);
        let frame = Frame { next: packet.end, tuning_hz, ..Frame::default() };
        if !packet.has_samples() || packet.stream != self.id {
            return Ok(Some(frame));
        }
        let (fraction, has_seconds) = (packet.fraction as f64, packet.header >> 22 & 3 != 0);
        let stamp = match packet.header >> 20 & 3 {
            0 => None,
            1 if has_seconds => Some((packet.seconds, fraction % rate_hz / rate_hz)),
            2 => Some((packet.seconds, fraction * 1e-12)),
            _ => Some((0, fraction / rate_hz)),
        };
        Ok(Some(Frame {
            payload: packet.payload.0..if self.lacks_trailer {
                packet.end
            } else {
                packet.payload.1
            },
            stamp,
            count: Some(packet.count()),
            ..frame
        }))
    }

    fn utc(&self, (seconds, fraction_s): (u64, f64)) -> Option<Utc> {
        let whole = match self.first_header >> 22 & 3 {
            1 => Utc::from_posix(seconds as f64),
            2 => Utc::from_posix(GPS_EPOCH_S)?.after(seconds as f64),
            _ => None,
        };
        whole.filter(|_| seconds > 0)?.after(fraction_s)
    }
}

/// By the first word of the context's payload format.
fn datatype(word: u64, big_endian: bool) -> Option<Datatype> {
    let kind = match word >> 24 & 31 {
        0 => Kind::Signed,
        14 | 15 => Kind::Float,
        16 => Kind::Unsigned,
        _ => return None,
    };
    let bits = (word >> 6 & 63) as usize + 1;
    let scalar =
        Scalar::new(kind, bits / 8, big_endian).filter(|_| bits >= 8 && bits.is_power_of_two())?;
    (word >> 29 & 3 < 2).then_some(Datatype { complex: word >> 29 & 3 == 1, scalar })
}

pub(in crate::formats) fn open(
    bytes: &Bytes,
    big_endian: bool,
    options: &ReadOptions,
) -> Result<Contents> {
    let packets = first_packets(bytes, big_endian);
    let mut firsts = Vec::from_iter(packets.iter().filter(|one| one.has_samples()));
    firsts.sort_by_key(|one| one.stream);
    firsts.dedup_by_key(|one| one.stream);
    if firsts.is_empty() {
        return Err(Headers::new(bytes)
            .damaged(packets.last().map_or(0, |last| last.end), "a VITA 49 packet of samples"));
    }
    let is_wanted =
        |one: &Packet| options.variable.as_ref().is_none_or(|id| *id == one.stream.to_string());
    let [first] = Vec::from_iter(firsts.iter().filter(|one| is_wanted(one)))[..] else {
        let ids = text::listed(firsts.iter().map(|one| one.stream.to_string()));
        return Err(Error::unclear(
            bytes.path(),
            format!("choose one of its VITA 49 streams with <variable>: {ids}"),
        ));
    };
    let is_alone = firsts.len() == 1;
    let contexts = || {
        packets.iter().filter(|one| is_alone || one.stream == first.stream).map(|one| one.context)
    };
    let stated = contexts().find_map(|one| one.format).map(|format| {
        datatype(format >> 32, big_endian).ok_or_else(|| {
            bytes.invalid(format!("its VITA 49 payload format {:#010x} is not read; use I and Q of 8, 16, 32 or 64 bits", format >> 32))
        })
    });
    let datatype = stated.transpose()?.or(options.datatype).ok_or_else(|| {
        bytes.invalid("it holds VITA 49 packets, but no context that states their sample type; name that, as in <datatype> ci16_be")
    })?;
    let second =
        packets.iter().filter(|one| one.has_samples() && one.stream == first.stream).nth(1);
    let counted = second
        .filter(|_| first.header >> 20 & 1 == 1)
        .map(|second| second.fraction.wrapping_sub(first.fraction));
    let lacks_trailer = !(first.payload.1 - first.payload.0).is_multiple_of(datatype.size())
        || counted == Some((first.end - first.payload.0) / datatype.size())
            && (first.end - first.payload.0).is_multiple_of(datatype.size());
    let framing = Stream {
        big_endian,
        id: first.stream,
        is_alone,
        first_header: first.header,
        lacks_trailer,
    };
    let (rate_hz, name) =
        (contexts().find_map(|one| one.rate_hz), options.variable.clone().unwrap_or_default());
    let given = options.clone();
    let describe = move |samples: Bytes| {
        let warning =
            wrong_type(&samples, datatype, "give that as <datatype>", &given).ok().flatten();
        let mut contents = Contents {
            sample_rate: rate_hz.and_then(|hz| StatedRate::of_header(hz, 0.0)),
            tuning_name: "its RF reference frequency",
            warnings: Vec::from_iter(warning),
            ..Contents::interleaved(FORMAT, samples, datatype, 1)
        };
        contents.variables[0].name.clone_from(&name);
        contents
    };
    Framed {
        framing,
        headers: bytes.clone(),
        first_header: 0,
        data: bytes.clone(),
        datatype,
        channels: 1,
    }
    .open(options, describe)
}

//! The other ways in which a recording and its radar file might be read.

use subpulse::waveform::{Shape, Sweep};
use subpulse::{Radar, Waveform};
use subpulse_io::{Channel, IqOrder, ReadOptions, Start};

use super::weighing::Fit;

const TYPES: [&str; 12] = [
    "f32_le", "i16_le", "i8", "u8", "f64_le", "i32_le", "u16_le", "f32_be", "i16_be", "f64_be",
    "i32_be", "u16_be",
];
const MOST_CHANNELS: u64 = 8;
/// The most values that are tried of a start, a width or an offset, before the best is refined.
const MOST_VALUES: usize = 400;

/// One change to what the user said.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Reading {
    AsGiven,
    SwapIq(bool),
    Sweep(Sweep),
    Datatype(String),
    IqOrder(IqOrder),
    Transpose(bool),
    Channels(u64, Option<u64>),
    AllChannels,
    CarrierHz(f64),
    HeaderBytes(u64),
    Start(Start),
    WidthS(f64),
    OffsetHz(f64),
}

/// What the readings are changes of.
pub(super) struct Given<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) radar: &'a Radar,
    /// `None` if it cannot be read that way.
    pub(super) fit: Option<&'a Fit>,
}

fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

impl Given<'_> {
    /// The likeliest first, since time may run out.
    pub(super) fn readings(&self) -> Vec<Reading> {
        let (options, radar) = (self.options, self.radar);
        let other_order =
            if options.iq_order() == IqOrder::Iq { IqOrder::Iiqq } else { IqOrder::Iq };
        let mut all = vec![
            Reading::SwapIq(!options.swaps_iq()),
            Reading::IqOrder(other_order),
            Reading::Transpose(!options.transposes()),
        ];
        if let Shape::Lfm { sweep, .. } = radar.waveforms()[0].shape() {
            all.push(Reading::Sweep(if *sweep == Sweep::Up { Sweep::Down } else { Sweep::Up }));
        }
        let kinds = if radar.offset_hz() == 0.0 { &["c"][..] } else { &["c", "r"] };
        all.extend(
            kinds
                .iter()
                .flat_map(|kind| TYPES.map(|scalar| Reading::Datatype(format!("{kind}{scalar}")))),
        );
        match radar.channels() as u64 {
            1 => all.extend(
                (1..=MOST_CHANNELS)
                    .map(|count| Reading::Channels(count, Some(0)))
                    .chain([Reading::Channels(2, Some(1))]),
            ),
            antennas => all.push(Reading::Channels(antennas, None)),
        }
        all.extend((options.channel() == Some(Channel::Sum)).then_some(Reading::AllChannels));
        let units =
            [1e3, 1e6, 1e9, 1e-3, 1e-6].map(|unit| significant(unit * radar.carrier_hz(), 12));
        let is_possible = |hz: &f64| (radar.waveforms()[0].bandwidth_hz() / 2.0..1e12).contains(hz);
        all.extend(units.into_iter().filter(is_possible).map(Reading::CarrierHz));
        all.extend(self.headers().into_iter().map(Reading::HeaderBytes));
        all.push(Reading::Start(Start::Leakage));
        let mut spans = [self.starts(), self.widths(), self.offsets()]
            .map(|span| span.into_iter().take(MOST_VALUES));
        all.extend((0..3 * MOST_VALUES).filter_map(|turn| spans[turn % 3].next()));
        all
    }

    /// None, what breaks the samples' alignment, and what the file holds beyond whole rows or dwells if it
    /// starts with something else than samples.
    fn headers(&self) -> Vec<u64> {
        let Some(fit) = self.fit else { return vec![0] };
        let (given, size) = (self.options.header_bytes().unwrap_or(0), fit.sample_bytes);
        let spare = [
            fit.spare_bytes,
            fit.spare_bytes % (size * self.radar.row_samples() as u64),
            fit.foreign_bytes,
        ];
        let more = spare
            .into_iter()
            .chain(1..size.min(16))
            .filter(|&bytes| bytes % size > 0 || bytes > 0 && fit.foreign_bytes > 0)
            .map(|bytes| given + bytes);
        more.chain((given > 0).then_some(0)).collect()
    }

    fn start(&self) -> f64 {
        if let Some(Start::Sample(sample)) = self.options.start() { sample } else { 0.0 }
    }

    /// The file may begin at any pulse of a dwell. Only unlike bursts show which.
    fn starts(&self) -> Vec<Reading> {
        let (radar, Some(fit)) = (self.radar, self.fit) else { return Vec::new() };
        let (row, spare) =
            (radar.row_samples() as f64, (fit.spare_bytes / fit.sample_bytes) as f64);
        let pulses = if radar.bursts().len() > 1 { radar.pulses_per_dwell() } else { 1 };
        let of_pulse = |pulse: usize| match fit.is_continuous {
            true => radar.pulse_position(pulses as u64) - radar.pulse_position(pulse as u64),
            false => spare % row + pulse as f64 * row,
        };
        let shifts = (0..pulses).step_by(pulses.div_ceil(MOST_VALUES / 2)).map(of_pulse);
        let shifts = [spare, -self.start()].into_iter().chain(shifts).filter(|&shift| shift != 0.0);
        shifts.map(|shift| Reading::Start(Start::Sample((self.start() + shift).round()))).collect()
    }

    /// The share of its width by which a pulse can be off and still compress.
    fn width_tolerance(&self) -> f64 {
        let pulse = &self.radar.waveforms()[0];
        let of_sweep = if matches!(pulse.shape(), Shape::Lfm { .. }) { 4.0 } else { 1.0 };
        (of_sweep / (pulse.width_s() * pulse.bandwidth_hz())).clamp(0.005, 0.1)
    }

    fn widths(&self) -> Vec<Reading> {
        let (pulse, rate_hz) = (&self.radar.waveforms()[0], self.radar.sample_rate_hz());
        let (width_s, chips) =
            (pulse.width_s(), (pulse.width_s() * pulse.bandwidth_hz()).round().max(1.0));
        let slips = [2.0, 0.5, chips, 1.0 / chips, 10.0, 0.1, 1e3].map(|factor| factor * width_s);
        let in_whole_samples = (1..=10).map(|samples| f64::from(samples) * chips / rate_hz);
        let step = 1.0 + self.width_tolerance();
        let around = (1..).map(|count| step.powi(count)).take_while(|&factor| factor < 3.0);
        let around = around
            .flat_map(|factor| [width_s * factor, width_s / factor])
            .map(|width_s| significant(width_s, 4));
        slips
            .into_iter()
            .chain(in_whole_samples)
            .chain(around)
            .map(|width_s| Reading::WidthS(significant(width_s, 6)))
            .collect()
    }

    fn offset_step_hz(&self) -> f64 {
        let searched_hz = self.fit.map_or(0.0, |fit| self.radar.doppler_hz(-fit.max_speed_mps));
        (1.8 * searched_hz).max(0.6 / self.radar.waveforms()[0].width_s())
    }

    fn offsets(&self) -> Vec<Reading> {
        let (given_hz, step_hz) = (self.radar.offset_hz(), self.offset_step_hz());
        let shifts = (1..)
            .map(|count| f64::from(count) * step_hz)
            .take_while(|&hz| hz < self.radar.sample_rate_hz() / 2.0);
        let around = shifts.flat_map(|hz| [given_hz + hz, given_hz - hz]).map(f64::round);
        [0.0, -given_hz]
            .into_iter()
            .filter(|&hz| hz != given_hz)
            .chain(around)
            .take(MOST_VALUES)
            .map(Reading::OffsetHz)
            .collect()
    }

    /// Readings near one that has this fit, closer with each `round`.
    pub(super) fn near(&self, reading: &Reading, fit: &Fit, round: i32) -> Vec<Reading> {
        let each_side = [-1.0, 1.0].map(|side| side * 0.5f64.powi(round + 1));
        match *reading {
            Reading::WidthS(width_s) => Vec::from(each_side.map(|step| {
                Reading::WidthS(significant(width_s * (1.0 + step * self.width_tolerance()), 4))
            })),
            Reading::OffsetHz(hz) => Vec::from(
                each_side
                    .map(|step| Reading::OffsetHz((hz + step * self.offset_step_hz()).round())),
            ),
            Reading::HeaderBytes(bytes) if fit.foreign_bytes > 0 => {
                vec![Reading::HeaderBytes(bytes + fit.foreign_bytes)]
            }
            _ => Vec::new(),
        }
    }

    /// The tuning that gives the echo the speed at which it walks, or else puts it at rest.
    pub(super) fn retuned(&self, reading: &Reading, fit: &Fit) -> Option<Reading> {
        let offset_hz = match *reading {
            Reading::OffsetHz(hz) => hz,
            Reading::AsGiven => self.radar.offset_hz(),
            _ => return None,
        };
        let walk = fit.walk.filter(|walk| walk.chi_square(0.0) > 9.0);
        let excess_mps =
            walk.map_or(fit.strongest?.range_rate_mps, |walk| walk.doppler_mps - walk.walked_mps.0);
        Some(Reading::OffsetHz((offset_hz + self.radar.doppler_hz(excess_mps)).round()))
    }
}

impl Reading {
    /// `None` if it changes only the radar.
    pub(super) fn options(&self, given: &ReadOptions) -> Option<ReadOptions> {
        let given = given.clone();
        Some(match *self {
            Self::SwapIq(swaps) => given.with_swap_iq(swaps),
            Self::Datatype(ref name) => given.with_datatype(name.parse().ok()?),
            Self::IqOrder(order) => given.with_iq_order(order),
            Self::Transpose(transposes) => given.with_transpose(transposes),
            Self::Channels(count, index) => {
                given.with_channels(count).with_channel(index.map_or(Channel::All, Channel::Index))
            }
            Self::AllChannels => given.with_channel(Channel::All),
            Self::HeaderBytes(bytes) => given.with_header_bytes(bytes),
            Self::Start(start) => given.with_start(start),
            _ => return None,
        })
    }

    /// `None` if there can be no such radar.
    pub(super) fn radar(&self, given: &Radar) -> Option<Radar> {
        let pulse = |pulse: &Waveform| {
            let stretch = if let Self::WidthS(width_s) = self {
                width_s / given.waveforms()[0].width_s()
            } else {
                1.0
            };
            let width_s = stretch * pulse.width_s();
            match (pulse.shape(), self) {
                (Shape::Lfm { bandwidth_hz, sweep, .. }, Self::Sweep(_)) => Waveform::lfm(
                    *bandwidth_hz,
                    width_s,
                    if *sweep == Sweep::Up { Sweep::Down } else { Sweep::Up },
                )
                .ok(),
                (Shape::Lfm { bandwidth_hz, sweep, .. }, _) => {
                    Waveform::lfm(*bandwidth_hz, width_s, *sweep).ok()
                }
                (Shape::Code { phases_deg, .. }, _) => Waveform::code(phases_deg, width_s).ok(),
                (Shape::Noise { chips, seed, .. }, _) => {
                    Waveform::noise(*chips, *seed, width_s).ok()
                }
                _ => None,
            }
        };
        let builder = match *self {
            Self::CarrierHz(hz) => given.to_builder().carrier_hz(hz),
            Self::OffsetHz(hz) => given.to_builder().offset_hz(hz),
            Self::WidthS(_) | Self::Sweep(_) => given
                .to_builder()
                .waveforms(given.waveforms().iter().map(pulse).collect::<Option<_>>()?),
            _ => return Some(given.clone()),
        };
        builder.build().ok()
    }

    /// Whether it has a value that was searched for, and so fits a little by chance.
    pub(super) fn is_fitted(&self) -> bool {
        matches!(self, Self::WidthS(_) | Self::OffsetHz(_) | Self::Start(Start::Sample(_)))
    }

    /// What the user should change, with options in angle brackets.
    pub(super) fn change(&self) -> String {
        let switched = |option: &str, is_on: bool| {
            format!("{}<{option}>", if is_on { "" } else { "leave out " })
        };
        match *self {
            Self::AsGiven => "nothing".into(),
            Self::SwapIq(swaps) => switched("swap_iq", swaps),
            Self::Transpose(transposes) => switched("transpose", transposes),
            Self::Sweep(sweep) => {
                format!("sweep = \"{}\"", if sweep == Sweep::Up { "up" } else { "down" })
            }
            Self::Datatype(ref name) => format!("<datatype> {name}"),
            Self::IqOrder(order) => {
                format!("<iq_order> {}", if order == IqOrder::Iq { "iq" } else { "iiqq" })
            }
            Self::Channels(count @ 2.., Some(index)) => {
                format!("<channels> {count} <channel> {index}")
            }
            Self::Channels(count, _) => format!("<channels> {count}"),
            Self::AllChannels => "<channel> all".into(),
            Self::CarrierHz(hz) => format!("carrier_hz = {hz:e}"),
            Self::HeaderBytes(bytes) => format!("<header_bytes> {bytes}"),
            Self::Start(Start::Sample(sample)) => format!("<start> {sample}"),
            Self::Start(_) => "<start> auto".into(),
            Self::WidthS(width_s) => format!("width_s = {width_s:e}"),
            Self::OffsetHz(hz) => format!("offset_hz = {}", hz + 0.0),
        }
    }
}

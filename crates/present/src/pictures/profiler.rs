//! A dwell's power against range, at each range's own best Doppler shift.

use ndarray::ArrayView2;
use subpulse::{Clutter, Complex32, Method, PulseReceiver, Receiver, Workspace};
use subpulse_drive::Job;

use super::waterfall::Column;

/// With more pulses a dwell, an echo is seldom seen in one.
const MOST_PULSES: usize = 64;

pub(super) enum Profiler {
    /// With the waveforms in use.
    Pulses(Box<PulseReceiver>, Vec<usize>),
    Dwells(Box<Receiver>),
}

impl Profiler {
    /// Pulse by pulse where a dwell is one short burst, since a meteor crosses many ranges in that.
    pub(super) fn new(job: &Job) -> Option<Self> {
        let (radar, processing) = (job.source().radar(), job.processing());
        let processing = &processing.with_unfold(processing.method() != Method::Classic);
        let of_pulses = || {
            Some(Self::Pulses(
                PulseReceiver::new(radar, processing).ok()?.into(),
                job.waveforms().into(),
            ))
        };
        let is_far = |range_m: f64| radar.landing(0, radar.lag(range_m)).0 > 0;
        let is_short = radar.bursts().len() == 1 && radar.pulses_per_dwell() <= MOST_PULSES;
        let is_plain =
            processing.clutter() == Clutter::None && !processing.max_range_m().is_some_and(is_far);
        let of_dwells = || {
            Some(Self::Dwells(
                Receiver::for_waveforms(radar, processing, job.waveforms()).ok()?.into(),
            ))
        };
        (is_short && is_plain).then(of_pulses).flatten().or_else(of_dwells).or_else(of_pulses)
    }

    /// What each column's SNR is that of.
    pub(super) fn unit(&self) -> &'static str {
        if let Self::Pulses(..) = self { "pulse" } else { "burst" }
    }

    /// The lags that are mapped before lag 0. Targets are found with half of the pulse in the gate.
    pub(super) fn margin(&self) -> usize {
        if let Self::Pulses(receiver, _) = self { receiver.radar().longest_taps() / 2 } else { 0 }
    }

    /// With the number of lags. There are none if the dwell is too large to map.
    pub(super) fn columns(
        &self,
        (dwell, start_s): (u64, f64),
        samples: ArrayView2<'_, Complex32>,
        workspace: &mut Workspace,
    ) -> Option<(usize, Vec<Column>)> {
        match self {
            Self::Dwells(receiver) => {
                // The map's ranges are those at the dwell's first pulse.
                let (map, half_s) = (
                    receiver.range_speed_map(samples, dwell, 1).ok()?,
                    receiver.radar().dwell_duration_s() / 2.0,
                );
                let snr = map.snr().row(0).to_vec();
                Some((snr.len(), vec![Column::new(start_s - half_s..start_s + half_s, &snr)]))
            }
            Self::Pulses(receiver, waveforms) => {
                let (radar, mut all) = (receiver.radar(), (0, Vec::new()));
                let pulse = |row: usize| radar.first_pulse(dwell).wrapping_add(row as u64);
                let is_chosen = |row: &usize| {
                    waveforms.is_empty() || waveforms.contains(&radar.waveform_index(pulse(*row)))
                };
                let rows = Vec::from_iter((0..samples.nrows()).filter(is_chosen));
                let time_s = |place: usize| {
                    rows.get(place).map(|&row| start_s + radar.schedule().times_s()[row])
                };
                // Each pulse reaches half-way to the next that is used.
                let early_s = radar.schedule().shortest_interval_s() / 2.0;
                let edge_s =
                    |place: usize| match (place.checked_sub(1).and_then(time_s), time_s(place)) {
                        (Some(before_s), Some(own_s)) => before_s.midpoint(own_s),
                        (None, _) => start_s - early_s,
                        (_, None) => {
                            start_s
                                + radar.dwell_duration_s() * samples.nrows() as f64
                                    / radar.pulses_per_dwell() as f64
                                - early_s
                        }
                    };
                for (place, &row) in rows.iter().enumerate() {
                    let profiles = receiver
                        .wider_profiles((samples.row(row), pulse(row)), self.margin(), workspace)
                        .ok()?;
                    all.0 = profiles.subpulse().len();
                    all.1.push(Column::new(edge_s(place)..edge_s(place + 1), profiles.subpulse()));
                }
                Some(all).filter(|all| all.0 > 0)
            }
        }
    }
}

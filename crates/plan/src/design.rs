//! From a goal to a radar.

use subpulse::radar::{Burst, Gate, Processing, Radar, Waveform, limits};

use crate::error::{Error, require};
use crate::goal::Pulse;
use crate::prfs::{self, LOWEST_SHARE, PrfSet};
use crate::{Analysis, Goal, pulse, round};

/// Room for the skirts of an echo at either end of the gate.
const GUARD_CELLS: f64 = 4.0;

/// The parts of a design that do not depend on the number of bursts.
struct Draft<'a> {
    goal: &'a Goal,
    sample_rate_hz: f64,
    waveforms: Vec<Waveform>,
    width_s: f64,
    bandwidth_hz: f64,
    pulses: usize,
}

impl Goal {
    /// Designs a radar and its receiver settings, and analyses them. The same goal always gives
    /// the same design.
    ///
    /// Every PRF is low enough that the farthest echo ends before the next pulse, and that the top
    /// speed is at least 16 Doppler bins. Among up to 5000 sets, the search keeps the one with the
    /// greatest product of two proven tolerances of Doppler error: with all bursts, and with any
    /// one lost. The second also keeps blind speeds apart.
    ///
    /// # Errors
    /// No radar within the limits of the receiver meets the goal.
    pub fn design(&self) -> Result<Analysis, Error> {
        let fastest_mps = 0.01 * self.propagation_speed_mps;
        let expected = format_args!("at most {fastest_mps}, a hundredth of the propagation speed");
        require(self.max_speed_mps <= fastest_mps, "max_speed_mps", self.max_speed_mps, expected)?;

        let draft = Draft::new(self)?;
        let mut counts = self.bursts.map_or(4..=8, |bursts| bursts..=bursts);
        let most = *counts.end();
        let (gate, set) = loop {
            let bursts = counts.next().unwrap_or(most);
            let (gate, set) = draft.timing(bursts)?;
            // A quarter of a bin keeps wrong folds of the other bursts outside half a bin.
            let bin_hz = set.prfs_hz[bursts - 1] / draft.pulses as f64;
            if bursts == most || set.tolerance_one_lost_hz >= 0.25 * bin_hz {
                break (gate, set);
            }
        };
        if set.tolerance_hz == 0.0 {
            let (bursts, max_speed_mps) = (set.prfs_hz.len(), self.max_speed_mps);
            return Err(Error::TooFewBursts { bursts, max_speed_mps });
        }
        let radar = draft.radar(gate, &set)?;
        Analysis::new(&radar, &draft.processing(&radar)?)
    }
}

impl<'a> Draft<'a> {
    fn new(goal: &'a Goal) -> Result<Self, Error> {
        let (sample_rate_hz, waveforms) = pulse::choose(goal)?;
        let width_s = waveforms.iter().map(Waveform::width_s).fold(0.0, f64::max);
        let bandwidth_hz = waveforms.iter().map(Waveform::bandwidth_hz).fold(0.0, f64::max);
        let unblurred = pulse::pulses_in_half_a_cell(goal, bandwidth_hz) as usize;
        let pulses = goal.pulses.unwrap_or(unblurred.clamp(8, 16));
        Ok(Self { goal, sample_rate_hz, waveforms, width_s, bandwidth_hz, pulses })
    }

    fn timing(&self, bursts: usize) -> Result<(Gate, PrfSet), Error> {
        let gate = self.gate(bursts)?;
        let end_s = gate.delay_s() + gate.samples() as f64 / self.sample_rate_hz;
        let highest_hz = (1.0 / end_s).min(self.pulses as f64 / self.goal.shortest_burst_s());
        Ok((gate, prfs::search(bursts, highest_hz, self.goal.max_doppler_hz())?))
    }

    /// Holds the whole echo of every target for the whole dwell, wherever in the span it starts.
    fn gate(&self, bursts: usize) -> Result<Gate, Error> {
        let goal = self.goal;
        // A sweep's peak moves with Doppler, but never by more than the pulse.
        let coupling_s = self.width_s * (goal.max_doppler_hz() / self.bandwidth_hz).min(1.0);
        let guard_s = GUARD_CELLS / self.bandwidth_hz + coupling_s;
        let still_end_s = goal.delay_s(goal.max_range_m) + self.width_s + guard_s;
        // The flight lengthens the gate, which lengthens the dwell and so the flight.
        let growth =
            goal.delay_s(goal.max_speed_mps) * (bursts * self.pulses) as f64 / LOWEST_SHARE;
        let expected = "lower, or the dwell shorter (fewer pulses or bursts): \
                        the target would fly most of the range in one dwell";
        require(growth < 0.75, "max_speed_mps", goal.max_speed_mps, expected)?;
        let shortest_dwell_s = bursts as f64 * goal.shortest_burst_s() / LOWEST_SHARE;
        let flight_s = (still_end_s * growth / (1.0 - growth))
            .max(goal.delay_s(goal.max_speed_mps * shortest_dwell_s));
        let end_s = still_end_s + flight_s;
        let start_s = (goal.delay_s(goal.min_range_m) - guard_s - flight_s).max(0.0);
        let delay_s = round::to_digits(start_s, 3, f64::floor);
        Ok(Gate::new(((end_s - delay_s) * self.sample_rate_hz).ceil() as usize, delay_s)?)
    }

    fn radar(&self, gate: Gate, set: &PrfSet) -> Result<Radar, Error> {
        let mut builder = Radar::builder(self.goal.carrier_hz, self.sample_rate_hz)
            .propagation_speed_mps(self.goal.propagation_speed_mps)
            .gate(gate);
        for waveform in &self.waveforms {
            builder = builder.waveform(waveform.clone());
        }
        let given = match &self.goal.pulse {
            Pulse::Given(radar) => radar.bursts(),
            Pulse::Designed(_) => &[],
        };
        let mut own_waveforms = given.iter().map(Burst::waveform).cycle();
        for &prf_hz in &set.prfs_hz {
            let burst = Burst::new(prf_hz, self.pulses)?;
            let own = own_waveforms.next().flatten();
            builder = builder.burst(own.map_or(burst, |index| burst.with_waveform(index)));
        }
        Ok(builder.build()?)
    }

    /// Four subpulses to a cycle of Doppler: twice what spans it, and under 1 dB lost within each.
    fn processing(&self, radar: &Radar) -> Result<Processing, Error> {
        let wanted = (4.0 * self.goal.max_doppler_hz() * self.width_s).ceil() as usize;
        let subpulses = wanted.clamp(1, radar.longest_taps().min(limits::SUBPULSES));
        Ok(Processing::new()
            .with_subpulses(subpulses)?
            .with_max_speed_mps(self.goal.max_speed_mps)?)
    }
}

//! From a goal to a radar.

use subpulse::ccrt::Unfolder;
use subpulse::radar::{Burst, Gate, Processing, Radar, Waveform, limits};

use crate::error::{Error, require};
use crate::goal::Pulse;
use crate::prfs::{self, LOWEST_SHARE, PrfSet};
use crate::{Analysis, Goal, pulse, round};

/// Room for the skirts of an echo at either end of the gate.
const GUARD_CELLS: f64 = 4.0;

/// Two bursts unfold a range, and a third bears them out.
const SEEING: usize = 3;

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
    /// Where [higher PRFs](Self::with_max_prf_hz) fold the range, three bursts must first see every
    /// range that is folded more than once, and the proven tolerance of errors in range is a third factor.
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
            if bursts == most
                || set.tolerance_one_lost_hz >= 0.25 * bin_hz
                    && draft.in_range(gate, &set.prfs_hz)?.0 >= SEEING
            {
                break (gate, set);
            }
        };
        if set.tolerance_hz == 0.0 {
            let (bursts, max_speed_mps) = (set.prfs_hz.len(), self.max_speed_mps);
            return Err(Error::TooFewBursts { bursts, max_speed_mps });
        }
        let radar = draft.radar(gate, &set.prfs_hz)?;
        Analysis::new(&radar, &draft.processing(&radar)?)
    }
}

impl<'a> Draft<'a> {
    fn new(goal: &'a Goal) -> Result<Self, Error> {
        let (sample_rate_hz, waveforms) = pulse::choose(goal)?;
        let width_s = waveforms.iter().map(Waveform::width_s).fold(0.0, f64::max);
        let bandwidth_hz = waveforms.iter().map(Waveform::bandwidth_hz).fold(0.0, f64::max);
        let unblurred = pulse::pulses_in_half_a_cell(goal, bandwidth_hz) as usize;
        // The first pulses of a burst hear the burst before, and are lost to a far target.
        let folds = goal
            .folding_prf_hz()
            .map_or(0.0, |prf_hz| (prf_hz * goal.delay_s(goal.max_range_m)).ceil());
        let pulses = goal.pulses.unwrap_or(unblurred.clamp(8, 16).max(4 * folds.min(1e4) as usize));
        Ok(Self { goal, sample_rate_hz, waveforms, width_s, bandwidth_hz, pulses })
    }

    fn timing(&self, bursts: usize) -> Result<(Gate, PrfSet), Error> {
        let gate = self
            .goal
            .folding_prf_hz()
            .map_or_else(|| self.gate(bursts), |prf_hz| self.gate_between_pulses(prf_hz))?;
        let end_s = gate.delay_s() + gate.samples() as f64 / self.sample_rate_hz;
        let highest_hz = (1.0 / end_s)
            .min(self.pulses as f64 / self.goal.shortest_burst_s())
            .min(self.goal.max_prf_hz.unwrap_or(f64::MAX));
        Ok((
            gate,
            prfs::search(bursts, highest_hz, self.goal.max_doppler_hz(), |prfs_hz| {
                self.in_range(gate, prfs_hz)
            })?,
        ))
    }

    /// Of the bursts that must see every range, those that do, and the tolerance of errors in delay.
    fn in_range(&self, gate: Gate, prfs_hz: &[f64]) -> Result<(usize, f64), Error> {
        if self.goal.folding_prf_hz().is_none() {
            return Ok((SEEING, 1.0));
        }
        let (longest_s, half_s) = (self.goal.delay_s(self.goal.max_range_m), self.width_s / 2.0);
        let intervals_s: Vec<f64> = prfs_hz.iter().map(|prf_hz| prf_hz.recip()).collect();
        let heard_s = half_s.max(gate.delay_s() - half_s)
            ..gate.delay_s() + gate.samples() as f64 / self.sample_rate_hz - half_s;
        // The fewest see a delay just after one of them stops hearing. The first time they all stop
        // together, since they share a gate, and no choice of PRFs changes that.
        let edges_s = intervals_s.iter().flat_map(|interval_s| {
            (1..)
                .map(move |fold| f64::from(fold) * interval_s + heard_s.end * (1.0 + 1e-9))
                .take_while(|&delay_s| delay_s < longest_s)
        });
        let seeing = |delay_s: f64| {
            intervals_s
                .iter()
                .filter(|&interval_s| heard_s.contains(&(delay_s % interval_s)))
                .count()
        };
        let tolerance_s = Unfolder::new(&intervals_s, 0.0..=longest_s)?.proven_tolerance();
        Ok((edges_s.map(seeing).fold(SEEING, usize::min), tolerance_s))
    }

    /// From the end of a pulse to the start of the next at the highest PRF.
    fn gate_between_pulses(&self, prf_hz: f64) -> Result<Gate, Error> {
        let expected = format_args!(
            "at most {:.0}, which leaves room for an echo between two pulses",
            0.25 / self.width_s
        );
        require(prf_hz * self.width_s <= 0.25, "max_prf_hz", prf_hz, expected)?;
        let folds = prf_hz * self.goal.delay_s(self.goal.max_range_m);
        require(
            folds <= 250.0,
            "max_prf_hz",
            prf_hz,
            format_args!("at most {:.0}, which folds the range 250 times", prf_hz * 250.0 / folds),
        )?;
        let delay_s = round::to_digits(self.width_s, 3, f64::ceil);
        Ok(Gate::new(((prf_hz.recip() - delay_s) * self.sample_rate_hz) as usize, delay_s)?)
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

    fn radar(&self, gate: Gate, prfs_hz: &[f64]) -> Result<Radar, Error> {
        let mut builder = Radar::builder(self.goal.carrier_hz, self.sample_rate_hz)
            .propagation_speed_mps(self.goal.propagation_speed_mps)
            .gate(gate);
        for waveform in &self.waveforms {
            builder = builder.waveform(waveform.clone());
        }
        let given = match &self.goal.pulse {
            Pulse::Given(radar) => {
                builder = builder.offset_hz(radar.offset_hz()).offset_phase(radar.offset_phase());
                radar.bursts()
            }
            Pulse::Designed(_) => &[],
        };
        let mut own_waveforms = given.iter().map(Burst::waveform).cycle();
        for &prf_hz in prfs_hz {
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
        let processing = Processing::new()
            .with_subpulses(subpulses)?
            .with_max_speed_mps(self.goal.max_speed_mps)?;
        Ok(if self.goal.folding_prf_hz().is_some() {
            processing.with_max_range_m(self.goal.max_range_m)?
        } else {
            processing
        })
    }
}

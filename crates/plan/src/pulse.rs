//! The choice of bandwidth, sample rate and waveform.

use subpulse::waveform::{Ambiguity, Shape, Sweep, Waveform};

use crate::error::{Error, require};
use crate::goal::{Goal, Modulation, Pulse};
use crate::prfs::LOWEST_SHARE;
use crate::round;

/// Rounding the bandwidth down leaves 400 to 1000.
const MOST_RANGE_CELLS: f64 = 1000.0;
/// The share of the range that the pulse may eclipse.
const PULSE_SHARE: f64 = 0.075;
/// Each cycle of Doppler in the pulse costs the receiver more filters.
const MOST_DOPPLER_CYCLES: f64 = 8.0;
/// Shorter codes have high sidelobes at some Doppler shift, whichever is picked.
const FEWEST_CHIPS: f64 = 16.0;
const MOST_CHIPS: f64 = 512.0;
const CODES_TRIED: u64 = 64;

/// The sample rate and waveforms for `goal`.
pub(crate) fn choose(goal: &Goal) -> Result<(f64, Vec<Waveform>), Error> {
    let modulation = match &goal.pulse {
        Pulse::Given(radar) => return Ok((radar.sample_rate_hz(), radar.waveforms().to_vec())),
        Pulse::Designed(modulation) => modulation,
    };
    let bandwidth_hz = bandwidth_hz(goal)?;
    let chips = chips(goal, bandwidth_hz)?;
    let width_s = chips as f64 / bandwidth_hz;
    let waveform = match modulation {
        Modulation::Code => best_code(chips, width_s, goal.max_doppler_hz())?,
        Modulation::Lfm => Waveform::lfm(bandwidth_hz, width_s, Sweep::Up)?,
    };
    // The shifted pulse must stay within the flat 80% of a receiver's band.
    let samples_a_chip = ((1.0 + 2.0 * goal.max_doppler_hz() / bandwidth_hz) / 0.8).ceil();
    Ok((samples_a_chip * bandwidth_hz, vec![waveform]))
}

/// The most pulses, not rounded, in which the fastest target moves half a range cell.
pub(crate) fn pulses_in_half_a_cell(goal: &Goal, bandwidth_hz: f64) -> f64 {
    let longest_interval_s = goal.listening_s() * (1.0 + PULSE_SHARE) / LOWEST_SHARE;
    0.5 / (bandwidth_hz * goal.delay_s(goal.max_speed_mps * longest_interval_s))
}

fn bandwidth_hz(goal: &Goal) -> Result<f64, Error> {
    if let Some(resolution_m) = goal.range_resolution_m {
        let widest_hz = 0.2 * goal.carrier_hz;
        let needed_hz = 1.0 / goal.delay_s(resolution_m);
        let finest_m = round::to_digits(resolution_m * needed_hz / widest_hz, 3, f64::ceil);
        let expected = format_args!("at least {finest_m}, for a band of a fifth of the carrier");
        require(needed_hz <= widest_hz, "range_resolution_m", resolution_m, expected)?;
        return Ok(round::to_digits(needed_hz, 2, f64::ceil));
    }
    let by_cells_hz = MOST_RANGE_CELLS / goal.listening_s();
    let by_walk_hz = pulses_in_half_a_cell(goal, 1.0) / goal.pulses.unwrap_or(8) as f64;
    // A pulse must still fit several times into the range.
    let narrowest_hz = 8.0 * FEWEST_CHIPS / goal.listening_s();
    // Half a cell in the shortest burst that resolves speed: about a fiftieth of the carrier.
    let widest_hz = 0.5 * LOWEST_SHARE / goal.delay_s(goal.max_speed_mps * goal.shortest_burst_s());
    Ok(round::down_to_1_2_5(by_cells_hz.min(by_walk_hz.max(narrowest_hz)).min(widest_hz)))
}

fn chips(goal: &Goal, bandwidth_hz: f64) -> Result<usize, Error> {
    let by_range_s = PULSE_SHARE * goal.listening_s();
    let by_doppler_s = MOST_DOPPLER_CYCLES / goal.max_doppler_hz();
    let chips = (by_range_s.min(by_doppler_s) * bandwidth_hz).clamp(FEWEST_CHIPS, MOST_CHIPS);
    if goal.min_range_m == 0.0 {
        return Ok(chips as usize);
    }
    let before_echo = goal.delay_s(goal.min_range_m) * bandwidth_hz;
    let nearest_m = round::to_digits(goal.min_range_m * 4.0 / before_echo, 3, f64::ceil);
    let expected = format_args!("0, or at least {nearest_m} unless range_resolution_m is finer");
    require(before_echo >= 4.0, "min_range_m", goal.min_range_m, expected)?;
    Ok(chips.min(before_echo) as usize)
}

/// The four-phase code, of a fixed few, with the lowest range sidelobe at any Doppler mismatch.
fn best_code(chips: usize, width_s: f64, max_doppler_hz: f64) -> Result<Waveform, Error> {
    let half_cycles = (4.0 * max_doppler_hz * width_s).ceil().min(4.0 * MOST_DOPPLER_CYCLES) as u32;
    let shifts_hz: Vec<f64> = (0..=half_cycles).map(|n| 0.5 * f64::from(n) / width_s).collect();
    let mut best = (f64::INFINITY, Waveform::rectangular(width_s)?);
    for seed in 0..CODES_TRIED {
        let random = Waveform::random_code(chips, seed, width_s)?;
        let Shape::Code { phases_deg, .. } = random.shape() else { continue };
        let quarters = phases_deg.iter().map(|phase| 90.0 * (phase / 90.0).floor().rem_euclid(4.0));
        let code = Waveform::code(&quarters.collect::<Vec<_>>(), width_s)?;
        let ambiguity = Ambiguity::new(&code, code.bandwidth_hz(), &shifts_hz)?;
        let power = ambiguity.power();
        let sidelobes = power.indexed_iter().filter(|((_, delay), _)| *delay != chips - 1);
        let highest = sidelobes.map(|(_, &power)| power).fold(0.0, f64::max);
        if highest < best.0 {
            best = (highest, code);
        }
    }
    Ok(best.1)
}

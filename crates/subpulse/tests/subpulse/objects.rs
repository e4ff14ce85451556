//! Each object is reported once, at its body's range and speed, with honest errors.

use rand::SeedableRng;
use subpulse::{Receiver, Report, Target};

use crate::common::objects::{Kind, Object, Site};
use crate::common::rates::study;
use crate::common::{Random, in_parallel};

const DWELLS_A_RADAR: u64 = 2;

/// Counts, over some dwells.
#[derive(Debug, Default)]
struct Outcome {
    dwells: f64,
    objects: f64,
    found: f64,
    sure: f64,
    /// Sure reports of no object, or of one that has been reported.
    extras: f64,
    /// Of those found: errors of over four standard errors.
    far_in_range: f64,
    far_in_speed: f64,
    /// The sum of the squares of the ranges' errors, in standard errors.
    range_squares: f64,
    /// Modulated objects of 30 dB or more, and those whose rate is right within a Doppler bin.
    modulated: f64,
    rate_is_right: f64,
    /// Of those found: reports with a rate that the object does not have, and with a length.
    falsely_modulated: f64,
    extended: f64,
    /// The sum of the squares of the right rates' errors, in standard errors.
    rate_squares: f64,
    /// Over the limit.
    work: f64,
}

impl Outcome {
    fn add(&mut self, site: &Site, objects: &[Object], report: &Report) {
        let (bin_hz, mut left) = (site.prf_and_bin_hz().1, report.targets().to_vec());
        for Object { body, modulation_hz } in objects {
            let off = |one: &Target| {
                ((one.range_m() - body.range_m).abs(), (one.range_rate_mps() - body.rate_mps).abs())
            };
            let is_right = |one: &Target| {
                off(one).0 < 2.5 * site.cell_m() && off(one).1 < bin_hz * site.mps_a_hz()
            };
            self.objects += 1.0;
            let is_strong = modulation_hz.is_some() && body.snr_db >= 30.0;
            self.modulated += f64::from(is_strong);
            let Some(found) = left.iter().position(is_right).map(|place| left.remove(place)) else {
                continue;
            };
            self.found += 1.0;
            self.sure += f64::from(!found.is_ambiguous());
            self.far_in_range += f64::from(off(&found).0 > 4.0 * found.range_sigma_m());
            self.range_squares += (off(&found).0 / found.range_sigma_m()).powi(2);
            self.far_in_speed += f64::from(off(&found).1 > 4.0 * found.range_rate_sigma_mps());
            let apart_hz = modulation_hz.zip(found.modulation_hz()).map(|(one, other)| one - other);
            self.rate_is_right +=
                f64::from(is_strong && apart_hz.is_some_and(|hz| hz.abs() < bin_hz));
            let sigmas = apart_hz
                .zip(found.modulation_sigma_hz())
                .filter(|pair| is_strong && pair.0.abs() < bin_hz);
            self.rate_squares += sigmas.map_or(0.0, |(hz, sigma_hz)| (hz / sigma_hz).powi(2));
            self.falsely_modulated +=
                f64::from(modulation_hz.is_none() && found.modulation_hz().is_some());
            self.extended += f64::from(found.extent_m().is_some());
        }
        self.extras += left.iter().filter(|one| !one.is_ambiguous()).count() as f64;
        self.dwells += 1.0;
    }

    fn measure(kind: Kind, radars: u64) -> Self {
        let dwells = in_parallel(radars * DWELLS_A_RADAR, &|workspace, index| {
            let site = Site::draw(kind, &mut Random::seed_from_u64(index / DWELLS_A_RADAR));
            let random = &mut Random::seed_from_u64((kind as u64 + 1) << 32 | index);
            let (samples, objects, clutter) = site.dwell(kind, random);
            let processing = site.processing().with_clutter(clutter);
            let receiver = Receiver::new(&site.world.radar(), &processing).unwrap();
            (
                receiver.report(samples.view(), 0, workspace).unwrap(),
                objects,
                site,
                receiver.work_limit(),
            )
        });
        let mut all = Self::default();
        for (report, objects, site, limit) in &dwells {
            all.add(site, objects, report);
            all.work += report.work() as f64 / *limit as f64;
        }
        all
    }
}

/// Says whether a kind's rates hold, each allowed `slack` more misses.
fn holds(kind: Kind, radars: u64, slack: f64) -> bool {
    let all = Outcome::measure(kind, radars);
    let [found, sure] = [all.found, all.sure].map(|count| count / all.objects);
    let [far_in_range, far_in_speed, falsely_modulated, extended] =
        [all.far_in_range, all.far_in_speed, all.falsely_modulated, all.extended]
            .map(|count| count / all.found);
    let (extras, rate_is_right) = (all.extras / all.dwells, all.rate_is_right / all.modulated);
    let most_far = match kind {
        Kind::Long => 0.3,
        Kind::Clipped | Kind::Eclipsed | Kind::Muted | Kind::Oversampled | Kind::Accelerating => {
            0.05
        }
        _ => 0.1,
    };
    let is_met = found >= 0.97 - slack
        && sure >= 0.9 - slack
        && extras <= 0.1 + slack
        && far_in_range.max(far_in_speed) <= most_far + slack
        && (all.modulated == 0.0 || rate_is_right >= 0.9 - slack)
        && (falsely_modulated <= 0.03 + slack || matches!(kind, Kind::Wobbling | Kind::Helicopter));
    println!(
        "{:13} found {found:.3}, sure {sure:.3}, extras {extras:.3}; past 4σ {far_in_range:.3} and \
         {far_in_speed:.3}, range {:.2}σ rms; rate right {rate_is_right:.3} at {:.2}σ, false {falsely_modulated:.3}; long {extended:.3}; work {:.2}{}",
        format!("{kind:?}"),
        (all.range_squares / all.found).sqrt(),
        (all.rate_squares / all.rate_is_right).sqrt(),
        all.work / all.dwells,
        if is_met { "" } else { ": NOT MET" }
    );
    is_met
}

const KINDS: [Kind; 19] = {
    use Kind::*;
    [
        Point,
        Tumble,
        Rotor,
        Long,
        Ripple,
        Neighbours,
        Mixed,
        Turbine,
        Glinting,
        Scintillating,
        Bladed,
        Wobbling,
        Wandering,
        Helicopter,
        Clipped,
        Eclipsed,
        Muted,
        Oversampled,
        Accelerating,
    ]
};

#[test]
fn each_object_is_one_report() {
    assert!(KINDS.into_iter().all(|kind| holds(kind, 3, 0.35)));
}

#[test]
#[ignore = "takes a minute"]
fn the_rates_hold_for_each_kind() {
    let (radars, slack) = study(120);
    assert_eq!(KINDS.into_iter().filter(|&kind| !holds(kind, radars, slack)).count(), 0);
}

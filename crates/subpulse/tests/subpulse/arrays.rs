//! Several antennas: detection, direction, jammers and paths, on echoes that are made without the workspace's code.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use subpulse::ndarray::{Array2, s};
use subpulse::{
    AntennaArray, Direction, NoteKind, Processing, PulseReceiver, Radar, Receiver, Report, Target,
    Workspace,
};
use subpulse_track::{Observer, Tracker};

use crate::common::rates::study;
use crate::common::world::{Mover, Pulse, World, at_prfs, gaussian, single};
use crate::common::{Random, in_parallel};

type Vector = [f64; 3];

/// A radar with its antennas.
#[derive(Clone)]
struct Station {
    world: World,
    places_m: Vec<Vector>,
    phases_deg: Vec<f64>,
    max_off_axis_deg: f64,
    processing: Processing,
}

fn dot(one: Vector, other: Vector) -> f64 {
    (0..3).map(|axis| one[axis] * other[axis]).sum()
}

fn angle_deg(one: Vector, other: Vector) -> f64 {
    (dot(one, other) / (dot(one, one) * dot(other, other)).sqrt()).min(1.0).acos().to_degrees()
}

fn towards(azimuth: f64, off_zenith: f64) -> Vector {
    [off_zenith.sin() * azimuth.sin(), off_zenith.sin() * azimuth.cos(), off_zenith.cos()]
}

fn reported(direction: Direction) -> Vector {
    towards(direction.azimuth_deg().to_radians(), (90.0 - direction.elevation_deg()).to_radians())
}

impl Station {
    /// `places` are in wavelengths. The pulses are those of the MU radar's head-echo mode.
    fn of_meteors(carrier_hz: f64, places: &[Vector], max_off_axis_deg: f64) -> Self {
        let barker = [0, 0, 0, 0, 0, 180, 180, 0, 0, 180, 0, 180, 0].map(f64::from);
        let world = World {
            carrier_hz,
            sample_rate_hz: 1.0 / 6e-6,
            pulses: vec![Pulse::Code(barker.into())],
            width_s: 156e-6,
            gate: 85,
            delay_s: 486e-6,
            bursts: at_prfs(&[1.0 / 3120e-6], 8),
            ..World::usual()[0].clone()
        };
        let processing = Processing::new()
            .with_max_speed_mps(72e3)
            .unwrap()
            .with_max_acceleration_mps2(30e3)
            .unwrap();
        Self::new(world, places, max_off_axis_deg, processing)
    }

    fn new(world: World, places: &[Vector], max_off_axis_deg: f64, processing: Processing) -> Self {
        let places_m = places
            .iter()
            .map(|place| place.map(|part| part * world.wave_mps / world.carrier_hz))
            .collect();
        Self { world, places_m, phases_deg: vec![0.0; places.len()], max_off_axis_deg, processing }
    }

    fn jones() -> Self {
        Self::of_meteors(
            36.9e6,
            &[[0.0; 3], [2.5, 0.0, 0.0], [-2.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, -2.5, 0.0]],
            60.0,
        )
    }

    /// Like the MU radar: 19 subarrays on a triangular lattice, and six around them.
    fn filled() -> Self {
        let ring = |radius: f64, first_deg: f64| {
            (0..6).map(move |place| {
                towards((first_deg + 60.0 * f64::from(place)).to_radians(), PI / 2.0)
                    .map(|part| part * radius)
            })
        };
        let rings = [(3.04, 0.0), (5.27, 30.0), (6.08, 0.0), (7.15, 34.0)]
            .into_iter()
            .flat_map(|(radius, deg)| ring(radius, deg));
        Self::of_meteors(46.5e6, &Vec::from_iter(rings.chain([[0.0; 3]])), 10.0)
    }

    /// A line, a plane or a volume, with cables of any length, on one of two radars.
    fn random(random: &mut Random) -> Self {
        let (count, axes) = (random.random_range(6..=16), random.random_range(1..=3));
        let side = random.random_range(0.3..0.7) * (count as f64).sqrt();
        let places = Vec::from_iter((0..count).map(|_| {
            [0, 1, 2].map(|axis| f64::from(axis < axes) * random.random_range(-side..side))
        }));
        let (reach_deg, worlds) = (random.random_range(15.0..45.0), World::usual());
        let station = match random.random_range(0..4) {
            kind @ 0..2 => {
                let world = World {
                    gate: 300,
                    bursts: at_prfs(&[1523.4, 1811.9, 2093.7], 12),
                    ..worlds[kind].clone()
                };
                Self::new(
                    world,
                    &places,
                    reach_deg,
                    Processing::new().with_max_speed_mps(900.0).unwrap(),
                )
            }
            _ => Self::of_meteors(40e6, &places, reach_deg),
        };
        Self {
            phases_deg: (0..count).map(|_| random.random_range(-180.0..180.0)).collect(),
            ..station
        }
    }

    fn array(&self) -> AntennaArray {
        let array =
            AntennaArray::new(&self.places_m).unwrap().with_phases_deg(&self.phases_deg).unwrap();
        array.with_max_off_axis_deg(self.max_off_axis_deg).unwrap()
    }

    fn radar(&self) -> Radar {
        self.world.radar().to_builder().array(self.array()).build().unwrap()
    }

    fn receiver(&self) -> Receiver {
        Receiver::new(&self.radar(), &self.processing).unwrap()
    }

    fn steering(&self, towards: Vector) -> Vec<Complex64> {
        let turns = |place| dot(place, towards) * self.world.carrier_hz / self.world.wave_mps;
        let all = self.places_m.iter().zip(&self.phases_deg);
        all.map(|(&place, deg)| Complex64::cis(TAU * turns(place) + deg.to_radians())).collect()
    }

    fn noise(&self, random: &mut Random) -> Array2<Complex32> {
        Array2::from_shape_simple_fn(
            (self.world.sent().len(), self.world.gate * self.places_m.len()),
            || single(gaussian(random)),
        )
    }

    /// Adds one channel's samples to all, from each row's direction.
    fn spread(
        &self,
        samples: &mut Array2<Complex32>,
        own: &Array2<Complex32>,
        direction: &dyn Fn(usize) -> Vector,
    ) {
        for (row, (mut all, own)) in samples.rows_mut().into_iter().zip(own.rows()).enumerate() {
            for (channel, gain) in self.steering(direction(row)).into_iter().enumerate() {
                all.slice_mut(s![channel..;self.places_m.len()]).scaled_add(single(gain), &own);
            }
        }
    }

    /// Its echo in one channel, at its SNR in a burst of all channels together.
    fn echo(&self, mover: &Mover, random: &mut Random) -> Array2<Complex32> {
        let shared = (self.places_m.len() * self.world.bursts[0].1) as f64 / 12.0;
        let mut own = Array2::zeros((self.world.sent().len(), self.world.gate));
        self.world.add(
            &mut own,
            &Mover { snr_db: mover.snr_db - 10.0 * shared.log10(), ..*mover },
            random,
        );
        own
    }

    fn draw(&self, snr_db: f64, random: &mut Random) -> (Mover, Vector) {
        let (world, top_mps) = (&self.world, self.processing.max_speed_mps().unwrap());
        let lag = random.random_range(0.15..0.85) * (world.gate - world.taps()) as f64;
        let mover = Mover {
            range_m: world.delay_s * world.wave_mps / 2.0 + lag * world.range_step_m(),
            rate_mps: random.random_range(-0.95..-0.15) * top_mps,
            acceleration_mps2: random.random_range(0.0..0.7)
                * self.processing.max_acceleration_mps2().unwrap_or(0.0),
            snr_db,
        };
        let lowest = self.max_off_axis_deg.to_radians().cos();
        (mover, towards(random.random_range(0.0..TAU), random.random_range(lowest..1.0f64).acos()))
    }

    fn dwell(&self, targets: &[(Mover, Vector)], random: &mut Random) -> Array2<Complex32> {
        let mut samples = self.noise(random);
        for (mover, direction) in targets {
            self.spread(&mut samples, &self.echo(mover, random), &|_| *direction);
        }
        samples
    }

    fn is_at(&self, target: &Target, mover: &Mover) -> bool {
        let (world, apart_mps) = (&self.world, target.range_rate_mps() - mover.rate_mps);
        let fold_mps = if world.bursts.len() == 1 { 8.0 * world.bin_mps() } else { 1e9 };
        (target.range_m() - mover.range_m).abs() < 2.0 * world.range_step_m()
            && (apart_mps - fold_mps * (apart_mps / fold_mps).round()).abs() < world.bin_mps()
    }

    /// Whether it lies on the true direction's own lobe.
    fn is_right(&self, found: Vector, truth: Vector) -> bool {
        let turns = |place: Vector| {
            (dot(place, found) - dot(place, truth)) * self.world.carrier_hz / self.world.wave_mps
        };
        let all = self.places_m.iter().map(|&place| turns(place));
        all.clone().fold(f64::MIN, f64::max) - all.fold(f64::MAX, f64::min) < 0.4
    }

    /// The best direction of a fine grid, for a filter that is told the echo.
    fn told_scan(&self, samples: &Array2<Complex32>, echo: &Array2<Complex32>) -> Vector {
        let count = self.places_m.len();
        let output = |channel: usize| {
            (&samples.slice(s![.., channel..;count]) * &echo.mapv(|one| one.conj())).sum()
        };
        let (outputs, reach) =
            (Vec::from_iter((0..count).map(output)), self.max_off_axis_deg.to_radians().sin());
        let side = if count > 5 { 15 } else { 50 };
        let grid = (-side..=side).flat_map(|x| {
            (-side..=side)
                .map(move |y| [x, y].map(|step| reach * f64::from(step) / f64::from(side)))
        });
        let grid = grid
            .filter(|[x, y]| x.hypot(*y) <= reach)
            .map(|[x, y]| [x, y, (1.0 - x * x - y * y).sqrt()]);
        let power = |one| {
            self.steering(one)
                .iter()
                .zip(&outputs)
                .map(|(gain, output)| single(gain.conj()) * output)
                .sum::<Complex32>()
                .norm()
        };
        grid.map(|one| (power(one), one)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    }
}

fn mean(values: impl Iterator<Item = impl Into<f64>>) -> f64 {
    let (sum, count) =
        values.fold((0.0, 0.0), |(sum, count), value| (sum + value.into(), count + 1.0));
    sum / count
}

fn report(receiver: &Receiver, samples: &Array2<Complex32>) -> Report {
    receiver.report(samples.view(), 0, &mut Workspace::default()).unwrap()
}

/// Shares of the dwells, and the errors' rms over their sigmas.
#[derive(Debug)]
struct Rates {
    found: f64,
    right: f64,
    told_right: f64,
    sure_and_wrong: f64,
    extras: f64,
    noted: f64,
    sigmas: f64,
}

fn rates(station: &Station, snr_db: f64, dwells: u64) -> Rates {
    let receiver = station.receiver();
    let all = in_parallel(dwells, &|workspace, seed| {
        let random = &mut Random::seed_from_u64(seed + 1000 * snr_db as u64);
        let ((mover, truth), mut samples) = (station.draw(snr_db, random), station.noise(random));
        let echo = station.echo(&mover, random);
        station.spread(&mut samples, &echo, &|_| truth);
        let report = receiver.report(samples.view(), 0, workspace).unwrap();
        let bearing = report
            .targets()
            .iter()
            .find(|one| station.is_at(one, &mover))
            .map(|one| one.bearing().unwrap());
        let is_right = bearing.map(|one| station.is_right(reported(one.direction()), truth));
        let is_told = snr_db < 20.0 && station.is_right(station.told_scan(&samples, &echo), truth);
        let sigmas = bearing
            .filter(|_| is_right == Some(true))
            .map(|one| angle_deg(reported(one.direction()), truth) / one.sigma_deg());
        (bearing, is_right, is_told, sigmas, report)
    });
    let rates = Rates {
        found: mean(all.iter().map(|one| one.0.is_some())),
        right: mean(all.iter().map(|one| one.1 == Some(true))),
        told_right: mean(all.iter().map(|one| one.2)),
        sure_and_wrong: mean(
            all.iter().map(|one| one.1 == Some(false) && !one.0.unwrap().is_ambiguous()),
        ),
        extras: mean(
            all.iter().map(|one| one.4.targets().len() as f64 - f64::from(one.0.is_some())),
        ),
        noted: mean(all.iter().map(|one| !one.4.notes().is_empty())),
        sigmas: mean(all.iter().filter_map(|one| Some(one.3?.powi(2)))).sqrt(),
    };
    println!("{} channels at {snr_db} dB: {rates:.3?}", station.places_m.len());
    rates
}

fn directions_hold(dwells: u64, slack: f64) {
    let all = [Station::jones(), Station::filled()]
        .map(|station| [18.0, 26.0, 45.0].map(|snr_db| rates(&station, snr_db, dwells)));
    for [faint, strong @ ..] in all {
        assert!(
            faint.found >= 0.9 - slack
                && faint.right >= faint.told_right - 0.1 - slack
                && faint.sure_and_wrong <= 0.02 + slack
        );
        for one in strong {
            assert!(one.right > 0.97 - slack && (0.8 - slack..1.25 + slack).contains(&one.sigmas));
            assert!(one.extras < 0.05 + slack && one.noted < 0.05 + slack);
        }
    }
}

#[test]
fn directions_are_as_good_as_a_scan_that_is_told_the_echo() {
    directions_hold(30, 0.15);
}

#[test]
#[ignore = "takes half a minute"]
fn the_rates_hold_for_both_layouts() {
    let (dwells, slack) = study(600);
    directions_hold(dwells, slack);
    let unplaced = |channels| {
        Station::jones()
            .world
            .radar()
            .to_builder()
            .array(AntennaArray::unplaced(channels).unwrap())
            .build()
            .unwrap()
    };
    let stations = [
        Station::jones(),
        Station::filled(),
        Station::jones(),
        Station::random(&mut Random::seed_from_u64(SEED_OF_BURSTS)),
    ];
    let radars = [stations[0].radar(), stations[1].radar(), unplaced(5), stations[3].radar()];
    let shares = Vec::from_iter(stations.iter().zip(radars).map(|(station, radar)| {
        let asked = if dwells < 600 { 0.1 } else { 0.01 };
        let receiver =
            Receiver::new(&radar, &station.processing.with_false_targets_per_dwell(asked).unwrap())
                .unwrap();
        let counts = in_parallel((60.0 / asked) as u64, &|workspace, seed| {
            let samples = station.noise(&mut Random::seed_from_u64(seed));
            receiver.process_with(samples.view(), 0, workspace).unwrap().len() as f64
        });
        mean(counts.into_iter()) / asked
    }));
    println!(
        "false targets over those asked for: {shares:.2?}; {} bursts",
        stations[3].world.bursts.len()
    );
    // Where the scanned beams keep less of an echo, fewer peaks of noise are seen than is allowed for.
    assert!(
        shares
            .iter()
            .zip([0.5, 0.5, 0.2, 0.3])
            .all(|(share, least)| (least - slack..2.0).contains(share))
    );
}

const SEED_OF_BURSTS: u64 = 2;

fn right_under_a_jammer(dwells: u64) -> f64 {
    let all = in_parallel(dwells, &|_, seed| {
        let random = &mut Random::seed_from_u64(seed);
        let station = Station::random(random);
        let (mover, truth) = station.draw(25.0, random);
        let mut samples = station.dwell(&[(mover, truth)], random);
        let from = towards(
            random.random_range(0.0..TAU),
            random.random_range(station.max_off_axis_deg + 10.0..90.0f64).to_radians(),
        );
        station.spread(&mut samples, &(station.world.noise(random) * 1000f32.sqrt()), &|_| from);
        let report = report(&station.receiver(), &samples);
        let found = report
            .targets()
            .iter()
            .find(|one| station.is_at(one, &mover))
            .and_then(Target::bearing);
        let is_right = found.is_some_and(|one| station.is_right(reported(one.direction()), truth));
        let power_db = report.notes().iter().find_map(|note| note.value("power_db"));
        assert!(power_db.is_some_and(|db| (db - 30.0).abs() < 2.0), "{seed}: {:?}", report.notes());
        (
            is_right,
            found.is_some_and(|one| !one.is_ambiguous()) && !is_right,
            report.targets().len() > 1,
            report.notes().len() > 1,
        )
    });
    let (right, wrong, extras, noted) = (
        mean(all.iter().map(|one| one.0)),
        mean(all.iter().map(|one| one.1)),
        mean(all.iter().map(|one| one.2)),
        mean(all.iter().map(|one| one.3)),
    );
    println!(
        "under a jammer: {right:.3} right, {wrong:.3} sure and wrong, {extras:.3} with extras, {noted:.3} with other notes"
    );
    right
}

#[test]
fn a_jammer_is_nulled_and_noted() {
    assert!(right_under_a_jammer(12) > 0.7);
}

#[test]
#[ignore = "takes half a minute"]
fn the_rates_hold_under_a_jammer() {
    let (dwells, slack) = study(400);
    assert!(right_under_a_jammer(dwells) >= 0.9 - slack);
}

#[test]
fn a_dead_channel_and_unequal_gains_cost_little_and_are_noted() {
    let (station, random) = (Station::filled(), &mut Random::seed_from_u64(1));
    let (mover, truth) = station.draw(24.0, random);
    let mut samples = station.dwell(&[(mover, truth)], random);
    for channel in 0..25 {
        let gain = if channel == 3 { 0.0 } else { 10f32.powf(random.random_range(-0.3..0.3)) };
        samples.slice_mut(s![.., channel..;25]).mapv_inplace(|sample| sample * gain);
    }
    let report = report(&station.receiver(), &samples);
    let [target] = report.targets() else { panic!("{report:?}") };
    assert!(station.is_at(target, &mover) && target.snr_db() > 22.0, "{target:?}");
    assert!(angle_deg(reported(target.bearing().unwrap().direction()), truth) < 0.5);
    assert_eq!(
        Vec::from_iter(report.notes().iter().map(|note| note.kind())),
        [NoteKind::DeadChannel, NoteKind::UnequalGains]
    );
    assert_eq!(report.notes()[0].value("channel"), Some(3.0));
}

#[test]
fn targets_in_one_range_cell_each_get_their_own_direction() {
    // At one speed too, five antennas cannot tell two waves from wrong cables.
    for (station, apart_mps) in
        [(Station::filled(), 0.0), (Station::filled(), 450.0), (Station::jones(), 550.0)]
    {
        let receiver = station.receiver();
        let all = in_parallel(20, &|_, seed| {
            let random = &mut Random::seed_from_u64(seed);
            let (first, (_, other)) = (station.draw(32.0, random), station.draw(0.0, random));
            let both = [
                first,
                (Mover { rate_mps: first.0.rate_mps + apart_mps, snr_db: 28.0, ..first.0 }, other),
            ];
            let report = report(&receiver, &station.dwell(&both, random));
            let is_found = |(mover, truth): &(Mover, Vector)| {
                let is_right = |one: &Target| {
                    angle_deg(reported(one.bearing().unwrap().direction()), *truth) < 1.5
                };
                report.targets().iter().any(|one| station.is_at(one, mover) && is_right(one))
            };

            report.targets().len() == 2 && both.iter().all(is_found)
        });
        let share = mean(all.into_iter());
        println!("{apart_mps} m/s apart: {share}");
        assert!(share >= 0.8);
    }
}

#[test]
fn wrong_cables_give_a_note_and_seldom_a_sure_direction() {
    for station in [Station::jones(), Station::filled()] {
        let receiver = station.receiver();
        let all = in_parallel(30, &|_, seed| {
            let random = &mut Random::seed_from_u64(seed);
            let real = Station {
                phases_deg: station
                    .phases_deg
                    .iter()
                    .map(|_| random.random_range(0.0..360.0))
                    .collect(),
                ..station.clone()
            };
            let target = real.draw(35.0, random);
            let report = report(&receiver, &real.dwell(&[target], random));
            (
                report.targets().len() == 1 && station.is_at(&report.targets()[0], &target.0),
                report.has(NoteKind::NoDirection),
                report.targets().iter().any(|one| !one.bearing().unwrap().is_ambiguous()),
            )
        });
        let shares = [
            mean(all.iter().map(|one| one.0)),
            mean(all.iter().map(|one| one.1)),
            mean(all.iter().map(|one| one.2)),
        ];
        println!("one target, noted, sure: {shares:.2?}");
        assert!(shares[0] > 0.8 && shares[1] > 0.5 && shares[2] < 0.3);
    }
}

#[test]
fn channels_with_no_places_add_up_in_dwells_and_in_pulses() {
    let random = &mut Random::seed_from_u64(3);
    let station = Station { phases_deg: vec![0.0, 170.0, 40.0, 250.0, 95.0], ..Station::jones() };
    let target = station.draw(33.0, random);
    let samples = station.dwell(&[target], random);
    let radar = station
        .world
        .radar()
        .to_builder()
        .array(AntennaArray::unplaced(5).unwrap())
        .build()
        .unwrap();
    let report = report(&Receiver::new(&radar, &station.processing).unwrap(), &samples);
    let [found] = report.targets() else { panic!("{report:?}") };
    assert!(
        station.is_at(found, &target.0)
            && (found.snr_db() - 33.0).abs() < 1.2
            && found.bearing().is_none(),
        "{found:?}"
    );
    let echoes = PulseReceiver::new(&station.radar(), &station.processing)
        .unwrap()
        .process(samples.row(4), 4)
        .unwrap();
    assert!(
        echoes.len() == 1
            && angle_deg(reported(echoes[0].bearing().unwrap().direction()), target.1) < 1.5,
        "{echoes:?}"
    );
}

/// The share of meteors of 64 pulses that have one right track, and the rms of their errors over their sigmas.
fn paths(station: &Station, (pulse_db, meteors): (f64, u64)) -> (f64, [f64; 2]) {
    let observer = Observer::new(&station.radar(), &station.processing, &[]).unwrap();
    let (dwell_s, times_s) = (8.0 * 3120e-6, station.world.sent());
    let all = in_parallel(meteors, &|workspace, seed| {
        let random = &mut Random::seed_from_u64(seed);
        let radiant =
            towards(random.random_range(0.0..TAU), random.random_range(10.0..60.0f64).to_radians());
        let (speed_mps, slowing_mps2) =
            (random.random_range(20e3..68e3), random.random_range(2e3..20e3));
        let middle_m = towards(
            random.random_range(0.0..TAU),
            random.random_range(0.0..0.4 * station.max_off_axis_deg).to_radians(),
        )
        .map(|part| part * 105e3);
        let place_m = |time_s: f64| {
            let since_s = time_s - 4.0 * dwell_s;
            [0, 1, 2].map(|axis| {
                middle_m[axis]
                    - radiant[axis] * (speed_mps - slowing_mps2 * since_s / 2.0) * since_s
            })
        };
        let range_m = |time_s: f64| dot(place_m(time_s), place_m(time_s)).sqrt();
        let mut tracker = Tracker::new(&observer);
        let mut tracks = Vec::new();
        for dwell in 0..8 {
            let (start_s, step_s) = (dwell as f64 * dwell_s, dwell_s / 2.0);
            let [first, second, third] =
                [0.0, 1.0, 2.0].map(|steps| range_m(start_s + steps * step_s));
            let mover = Mover {
                range_m: first,
                rate_mps: (4.0 * second - 3.0 * first - third) / (2.0 * step_s),
                acceleration_mps2: (first - 2.0 * second + third) / (step_s * step_s),
                snr_db: pulse_db + 9.0,
            };
            let met_s = |row: usize| start_s + times_s[row].0 + first / 3e8;
            let mut samples = station.noise(random);
            station.spread(&mut samples, &station.echo(&mover, random), &|row| {
                place_m(met_s(row)).map(|part| part / range_m(met_s(row)))
            });
            tracks
                .extend(tracker.push(observer.observe(samples.view(), dwell, workspace).unwrap()));
        }
        tracks.extend(tracker.finish());
        let [track] = &tracks[..] else { return None };
        let (middle, velocity) = (track.middle(), track.middle().velocity()?);
        let off_mps =
            velocity.speed_mps() - (speed_mps - slowing_mps2 * (middle.time_s() - 4.0 * dwell_s));
        let (off_deg, sure) =
            (angle_deg(reported(velocity.radiant()), radiant), !middle.bearing()?.is_ambiguous());
        let sigma_deg = velocity.radiant_elevation_sigma_deg().hypot(
            velocity.radiant_azimuth_sigma_deg()
                * velocity.radiant().elevation_deg().to_radians().cos(),
        );
        let is_placed = sure
            && station.is_right(
                reported(middle.bearing()?.direction()),
                place_m(middle.time_s()).map(|part| part / range_m(middle.time_s())),
            );
        is_placed.then_some((
            off_deg < 1.5 && off_mps.abs() < 0.02 * speed_mps,
            off_deg / sigma_deg,
            off_mps / velocity.speed_sigma_mps(),
        ))
    });
    let sigmas = [
        mean(all.iter().flatten().map(|one| one.1 * one.1)).sqrt(),
        mean(all.iter().flatten().map(|one| one.2 * one.2)).sqrt(),
    ];
    let (placed, right) = (
        mean(all.iter().map(Option::is_some)),
        mean(all.iter().map(|one| one.is_some_and(|one| one.0))),
    );
    println!(
        "{} channels at {pulse_db} dB a pulse: {placed:.3} one track on its lobe, {right:.3} right, sigmas {sigmas:.2?}",
        station.places_m.len()
    );
    (if pulse_db > 20.0 { right } else { placed }, sigmas)
}

fn paths_hold(meteors: u64, slack: f64) {
    let all = [(Station::filled(), 30.0), (Station::jones(), 9.0)]
        .map(|(station, pulse_db)| paths(&station, (pulse_db, meteors)));
    for (share, sigmas) in all {
        assert!(
            share >= 0.9 - slack
                && sigmas.iter().all(|one| (0.7 - slack..1.4 + slack).contains(one))
        );
    }
}

#[test]
fn a_path_gives_its_radiant_and_settles_its_lobe() {
    paths_hold(10, 0.25);
}

#[test]
#[ignore = "takes half a minute"]
fn the_rates_hold_for_paths() {
    let (meteors, slack) = study(200);
    paths_hold(meteors, slack);
}

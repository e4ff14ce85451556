//! `check`, and the hints of `process` and `track`, on recordings that are described wrongly.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::Value;

use crate::common::{Folder, Run};
use crate::formats::files::npy;

/// A radar drawn at random, with a target of 25 dB.
#[derive(Clone)]
struct Case {
    carrier_hz: f64,
    rate_hz: f64,
    chips: usize,
    width_s: f64,
    sweep: Option<&'static str>,
    /// Of a continuous recording, none.
    gate: Option<usize>,
    bursts: Vec<(f64, usize)>,
    speed_mps: f64,
    lag: f64,
    offset_hz: f64,
    extra: String,
}

impl Case {
    fn draw(random: &mut Random) -> Self {
        let (carrier_hz, rate_hz) = (
            10f64.powf(random.random_range(8.6..10.3)).round(),
            1e6 * f64::from(random.random_range(1..6)),
        );
        let chips = random.random_range(13..64);
        let taps = (chips as f64 * random.random_range(1.5..3.0)).round();
        let gate = taps as usize + random.random_range(120..400);
        let lowest_hz = rate_hz / (gate as f64 + 2.0 * taps) / random.random_range(2.0..6.0);
        let burst = |place: u32| {
            (
                lowest_hz * (1.0 + 0.17 * f64::from(place) + random.random_range(0.0..0.05)),
                random.random_range(10..28),
            )
        };
        let bursts: Vec<_> = (0..3 + chips as u32 % 2).map(burst).collect();
        let dwell_s: f64 = bursts.iter().map(|&(prf_hz, pulses)| pulses as f64 / prf_hz).sum();
        // A cell in five dwells or more, and at most six folds or half a cycle in the pulse.
        let shift_hz = (6.0 * lowest_hz).min(0.5 * rate_hz / taps);
        let top_mps = (shift_hz * 1.5e8 / carrier_hz).min(3e8 / rate_hz / dwell_s);
        let speed_mps =
            top_mps * random.random_range(0.4..0.9) * if random.random() { 1.0 } else { -1.0 };
        let (sweep, lag) = (
            random.random::<bool>().then_some("up"),
            random.random_range(30.0..gate as f64 - taps - 30.0),
        );
        Self {
            carrier_hz,
            rate_hz,
            chips,
            width_s: taps / rate_hz,
            sweep,
            gate: Some(gate),
            bursts,
            speed_mps,
            lag,
            offset_hz: 0.0,
            extra: String::new(),
        }
    }

    fn radar(&self) -> String {
        let Self { carrier_hz, rate_hz, chips, width_s, offset_hz, .. } = self;
        let pulse = match self.sweep {
            Some(sweep) => {
                format!("kind = 'lfm', sweep = '{sweep}', bandwidth_hz = {}", rate_hz / 2.0)
            }
            None if chips % 3 == 0 => format!(
                "kind = 'code', phases_deg = {:?}",
                Vec::from_iter((0..*chips).map(|k| (k * k % 67 * 37 % 67) % 2 * 180))
            ),
            None => format!("kind = 'random', chips = {chips}"),
        };
        let gate = self.gate.map_or(String::new(), |samples| {
            format!("gate = {{ samples = {samples}, delay_s = {} }}", 150.0 / rate_hz)
        });
        let bursts = Vec::from_iter(
            self.bursts
                .iter()
                .map(|(prf_hz, pulses)| format!("{{ prf_hz = {prf_hz}, pulses = {pulses} }}")),
        );
        format!(
            "carrier_hz = {carrier_hz}\nsample_rate_hz = {rate_hz}\noffset_hz = {offset_hz}\nwaveform = {{ {pulse}, width_s = {width_s} }}\n{gate}\n\
             processing = {{ max_speed_mps = {} }}\nburst = [{}]\n",
            1.3 * self.speed_mps.abs(),
            bursts.join(", ")
        )
    }

    fn samples(&self, folder: &Folder, (motion, dwells): (&str, u32), seed: u64) -> Vec<[f32; 2]> {
        let range_m = (self.lag + 150.0) * 1.5e8 / self.rate_hz;
        let target = format!(
            "[[target]]\nrange_m = {range_m}\nrange_rate_mps = {}\nsnr_db = 25\n",
            self.speed_mps
        );
        folder.write(
            "scene.toml",
            format!("{}scene = {{ motion = '{motion}' }}\n{target}{}", self.radar(), self.extra),
        );
        folder.run(&format!("simulate scene.toml --out a --dwells {dwells} --seed {seed}")).ok();
        folder.read("a.sigmf-data").chunks(8).map(bytemuck::pod_read_unaligned).collect()
    }
}

fn bytes(samples: &[[f32; 2]]) -> Vec<u8> {
    bytemuck::cast_slice(samples).into()
}

fn counts(samples: &[[f32; 2]], order: fn(i16) -> [u8; 2]) -> Vec<u8> {
    samples.as_flattened().iter().flat_map(|part| order((part * 900.0) as i16)).collect()
}

fn mirrored(samples: &[[f32; 2]]) -> Vec<u8> {
    bytes(&Vec::from_iter(samples.iter().map(|&[i, q]| [i, -q])))
}

fn in_twos(samples: &[[f32; 2]]) -> Vec<u8> {
    bytes(&Vec::from_iter(
        samples.chunks_exact(2).flat_map(|two| [[two[0][0], two[1][0]], [two[0][1], two[1][1]]]),
    ))
}

const FAULTS: usize = 14;

/// Writes `radar.toml` and a recording with one fault. Gives its arguments and the start of the mend.
fn misdescribe(folder: &Folder, fault: usize, seed: u64) -> (&'static str, String) {
    let random = &mut Random::seed_from_u64(seed);
    let mut truth = Case::draw(random);
    match fault {
        1 => truth.sweep = Some("down"),
        7 => {
            (truth.bursts, truth.gate) = (
                Vec::from_iter(truth.bursts[..3].iter().map(|burst| (burst.0 / 2.0, 72))),
                Some(216),
            )
        }
        8 => truth.offset_hz = (truth.rate_hz * random.random_range(0.02..0.12)).round(),
        10 => {
            (truth.gate, truth.extra) =
                (None, "[[target]]\nrange_m = 0.01\nrange_rate_mps = 0\nsnr_db = 50\n".into())
        }
        _ => {}
    }
    truth.lag = if fault == 7 { 20.0 } else { truth.lag };
    let (mut said, samples) =
        (truth.clone(), truth.samples(folder, ("continue", if fault == 7 { 1 } else { 8 }), seed));
    let (dwell, mut arguments, mut stored) = (samples.len() / 8, "a.cf32", bytes(&samples));
    let mend = match fault {
        0 => {
            stored = mirrored(&samples);
            "--swap-iq".into()
        }
        1 => {
            said.sweep = Some("up");
            "sweep = \"down\"".into()
        }
        2 => {
            stored = counts(&samples, i16::to_le_bytes);
            "--datatype ci16_le".into()
        }
        3 => {
            (stored, arguments) = (counts(&samples, i16::to_be_bytes), "a.cs16");
            "--datatype ci16_be".into()
        }
        4 => {
            stored = in_twos(&samples);
            "--iq-order iiqq".into()
        }
        5 => {
            let count = random.random_range(2..5);
            let others = Vec::from_iter(
                (0..count).map(|other| truth.samples(folder, ("continue", 8), seed + other)),
            );
            stored = bytes(&Vec::from_iter(
                (0..samples.len()).flat_map(|at| others.iter().map(move |one| one[at])),
            ));
            format!("--channels {count}")
        }
        6 => {
            let size = [32, 100, 512, 1024, 4096][random.random_range(0..5)];
            stored.splice(0..0, b"RADAR v2 night 17 ".iter().copied().chain([0; 4096]).take(size));
            format!("--header-bytes {size}")
        }
        7 => {
            (stored, arguments) = (npy("<c8", true, &[216, 216], &stored), "a.npy");
            "--transpose".into()
        }
        8 => {
            said.offset_hz = 0.0;
            "offset_hz".into()
        }
        9 => {
            let rows =
                random.random_range(5..truth.bursts.iter().map(|burst| burst.1).sum::<usize>() - 5);
            stored.drain(..8 * rows * truth.gate.unwrap());
            format!("--start {}", dwell - rows * truth.gate.unwrap())
        }
        10 => {
            stored.drain(..8 * random.random_range(20..dwell - 20));
            "--start".into()
        }
        11 => {
            said.width_s *= [0.5, 0.8, 1.25, 2.0][random.random_range(0..4)];
            "width_s".into()
        }
        12 => {
            said.carrier_hz /= [1e6, 1e9][random.random_range(0..2)];
            format!("carrier_hz = {:e}", truth.carrier_hz)
        }
        _ => {
            arguments = "a.cf64";
            "--datatype cf32_le".into()
        }
    };
    folder.write("radar.toml", said.radar());
    folder.write(arguments, stored);
    (arguments, mend)
}

fn check(folder: &Folder, arguments: &str) -> Run {
    folder.run(&format!("check {arguments} --radar radar.toml --format jsonl"))
}

fn answer(run: &Run) -> Value {
    serde_json::from_str(&run.stdout).unwrap_or_else(|_| run.stderr.as_str().into())
}

fn named_first(seeds: std::ops::Range<u64>) -> f64 {
    let is_named = |&seed: &u64| {
        let folder = Folder::new();
        let (arguments, mend) = misdescribe(&folder, seed as usize % FAULTS, seed);
        let answer = answer(&check(&folder, arguments));
        let is_named =
            answer["mends"][0]["change"].as_str().is_some_and(|first| first.starts_with(&mend));
        if !is_named || answer["verdict"] != "mend" {
            println!("{seed}, for {mend}: {}", answer.get("text").unwrap_or(&answer));
        }
        is_named
    };
    seeds.clone().filter(is_named).count() as f64 / seeds.count() as f64
}

fn not_passed(seeds: std::ops::Range<u64>) -> usize {
    let is_doubted = |&seed: &u64| {
        let (folder, random) = (Folder::new(), &mut Random::seed_from_u64(seed));
        let case = Case::draw(random);
        let case = Case { gate: case.gate.filter(|_| seed % 5 > 0), ..case };
        let samples = case.samples(
            &folder,
            (["continue", "repeat"][seed as usize % 2], random.random_range(2..9)),
            seed,
        );
        // Some recorders are stopped at no particular place.
        folder.write(
            "a.cf32",
            bytes(
                &samples[..samples.len()
                    - if seed % 3 == 0 { random.random_range(0..2000) } else { 0 }],
            ),
        );
        folder.write("radar.toml", case.radar());
        let answer = answer(&check(&folder, "a.cf32"));
        (answer["verdict"] != "fits").then(|| println!("{seed}: {answer}")).is_some()
    };
    seeds.filter(is_doubted).count()
}

#[test]
fn each_wrong_description_gets_its_mend() {
    assert!(named_first(0..FAULTS as u64) > 0.9);
}

#[test]
fn right_descriptions_pass() {
    assert_eq!(not_passed(0..5), 0);
}

#[test]
#[ignore = "takes minutes in full"]
fn the_rates_hold() {
    let count = if std::env::var_os("SUBPULSE_FULL_STUDY").is_some() { 200 } else { 28 };
    let (named, doubted) = (named_first(1000..1000 + count), not_passed(2000..2000 + count));
    println!("{named:.3} named first; {doubted} of {count} right descriptions doubted");
    assert!(named >= 0.9 - 1.0 / count as f64 && doubted <= 2);
}

#[test]
fn samples_beyond_whole_rows_are_named() {
    let (folder, case) = (Folder::new(), binary_case());
    let samples = case.samples(&folder, ("continue", 3), 1);
    folder.write("a.cf32", bytes(&[&samples[..17], &samples].concat()));
    folder.write("radar.toml", case.radar());
    assert!(folder.run("check a.cf32 --radar radar.toml").ok().contains("--start 17"));
}

/// A binary code, whose mirror image compresses as well as itself.
fn binary_case() -> Case {
    let case = Case::draw(&mut Random::seed_from_u64(5));
    Case { chips: 12, sweep: None, ..case }
}

#[test]
fn noise_and_a_wrong_code_are_not_said_to_fit() {
    let (folder, case) = (Folder::new(), binary_case());
    folder.write(
        "a.cf32",
        bytes(
            &Case {
                extra: "[[target]]\nrange_m = 9e3\nrange_rate_mps = 0\nsnr_db = 45\n".into(),
                ..case.clone()
            }
            .samples(&folder, ("repeat", 2), 1),
        ),
    );
    folder.write("radar.toml", Case { chips: 13, ..case.clone() }.radar());
    assert_ne!(answer(&check(&folder, "a.cf32"))["verdict"], "fits");
    folder.write("scene.toml", case.radar() + "scene = { noise_power = 1 }");
    folder.run("simulate scene.toml --out b --dwells 2").ok();
    assert!(folder.run("check b").ok().contains("there is nothing to judge by"));
    folder
        .run_with_input("check - --radar radar.toml --datatype cf32_le", &[0; 64])
        .refused(&["pipe"]);
    folder.run("check missing.cf32 --radar radar.toml").refused(&["missing.cf32"]);
}

#[test]
fn process_and_track_point_to_the_cause() {
    let (folder, case) = (Folder::new(), binary_case());
    let samples = case.samples(&folder, ("continue", 16), 1);
    let run = |command: &str, name: &str, stored: Vec<u8>| {
        folder.write(name, stored);

        folder.run(&format!("{command} {name} --radar radar.toml --format jsonl"))
    };
    let is_sure = |one: &Value| one["ambiguous"] == false;
    let last_is_sure =
        |run: &Run| run.jsonl().pop().unwrap()["targets"].as_array().unwrap().iter().any(is_sure);
    folder.write("radar.toml", case.radar());
    let plain = run("process", "a.cf32", bytes(&samples));
    assert!(last_is_sure(&plain) && plain.stderr.is_empty(), "{}", plain.stderr);
    assert!(!last_is_sure(run("process", "a.cf32", mirrored(&samples)).warned(&["--swap-iq"])));
    assert!(
        !run("track", "a.cf32", mirrored(&samples))
            .warned(&["--swap-iq"])
            .jsonl()
            .iter()
            .any(is_sure)
    );
    assert!(!last_is_sure(
        run("process", "a.cf32", in_twos(&samples)).warned(&["mirror", "--iq-order iiqq"])
    ));
    run("process", "a.cf64", bytes(&samples)).warned(&["look like cf32_le"]);
    run("process --channel 0", "a.cf32", bytes(&samples)).warned(&["--channels"]);

    // Run backwards, the same samples are noise of the second channel's own.
    let opposite =
        |(&one, other): (&[f32; 2], &[f32; 2])| [one, [other[0] - one[0], other[1] - one[1]]];
    let opposed =
        bytes(&Vec::from_iter(samples.iter().zip(samples.iter().rev()).flat_map(opposite)));
    assert!(!last_is_sure(
        run("process --channels 2 --channel sum", "a.cf32", opposed.clone())
            .warned(&["cancels", "--channel all"])
    ));
    assert!(last_is_sure(&run("process --channels 2 --channel all", "a.cf32", opposed)));
    let alike = bytes(&Vec::from_iter(samples.iter().flat_map(|&one| [one, one])));
    assert!(run("process --channels 2 --channel sum", "a.cf32", alike).stderr.is_empty());

    folder.write("radar.toml", Case { carrier_hz: 3.0, ..case.clone() }.radar());
    run("process", "a.cf32", bytes(&samples)).warned(&["carrier_hz is 3", "GHz"]);
}

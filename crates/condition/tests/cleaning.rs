//! What each step removes and what it leaves, in dB.

use std::f32::consts::TAU;

use ndarray::{Array2, s};
use subpulse_condition::radar::{Burst, Clutter, Gate, Interference, Processing, Radar, Waveform};
use subpulse_condition::{Complex32, Conditioned, Conditioner, NoteKind};
use subpulse_scene::{Scene, Target};

fn radar(waveform: Waveform) -> Radar {
    let start = Radar::builder(6e9, 4e6).waveform(waveform).gate(Gate::new(512, 30e-6).unwrap());
    start
        .burst(Burst::new(1500.0, 16).unwrap())
        .burst(Burst::new(1900.0, 16).unwrap())
        .build()
        .unwrap()
}

fn coded() -> Radar {
    radar(Waveform::random_code(50, 1, 25e-6).unwrap())
}

fn dwell(radar: &Radar, targets: &[(f64, f64, f64)], seed: u64) -> Array2<Complex32> {
    let add = |scene: Scene, &(range_m, rate_mps, snr_db)| {
        scene.with_target(Target::new(range_m, rate_mps, snr_db).unwrap())
    };
    targets.iter().fold(Scene::new(radar.clone()), add).dwell(seed, 0).unwrap()
}

fn clean(radar: &Radar, processing: &Processing, samples: &mut Array2<Complex32>) -> Conditioned {
    let (conditioner, mut result) =
        (Conditioner::new(radar, processing, 3500.0).unwrap(), Conditioned::default());
    conditioner.run((samples.as_slice_mut().unwrap(), 0), &mut [true; 32], &mut result).unwrap();
    result
}

fn kinds(result: &Conditioned) -> Vec<NoteKind> {
    result.notes().iter().map(|note| note.kind()).collect()
}

fn power_db(samples: &Array2<Complex32>) -> f32 {
    10.0 * samples.mapv(|sample| sample.norm_sqr()).mean().unwrap().log10()
}

#[test]
fn clean_dwells_are_not_touched_however_strong_their_echoes() {
    for waveform in [
        Waveform::random_code(50, 1, 25e-6),
        Waveform::rectangular(25e-6),
        Waveform::rectangular(0.5e-6),
        Waveform::noise(50, 1, 25e-6),
    ] {
        let radar = radar(waveform.unwrap());
        for seed in 0..20 {
            let before = dwell(
                &radar,
                &[(5e3 + 700.0 * seed as f64, 3400.0 - 333.0 * seed as f64, 5.0 * seed as f64)],
                seed,
            );
            let mut after = before.clone();
            assert!(
                clean(&radar, &Processing::new(), &mut after).notes().is_empty() && after == before,
                "{seed}"
            );
        }
    }
}

#[test]
fn carriers_go_and_an_echo_under_them_stays() {
    let (radar, before) = (coded(), dwell(&coded(), &[(9e3, 800.0, 55.0)], 1));
    let mut samples = before.clone();
    for ((pulse, n), sample) in samples.indexed_iter_mut() {
        let (pulse, n) = (pulse as f32, n as f32);
        // One is steady, and one 30 dB up wanders by 8 bins in the dwell and half a bin in a row.
        *sample += Complex32::cis(TAU * (0.11 * n + 0.37 * pulse))
            + 31.6 * Complex32::cis(TAU * ((-0.2 + 5e-4 * pulse + 1e-6 * n) * n + pulse.sin()));
    }
    let kept = Processing::new().with_interference(Interference::Keep);
    assert!(clean(&radar, &kept, &mut samples.clone()).notes().is_empty());
    let result = clean(&radar, &Processing::new(), &mut samples);
    assert!(power_db(&(samples - before)) < -12.0);
    let mut tones: Vec<_> = result
        .notes()
        .iter()
        .map(|note| (note.value("frequency_hz").unwrap(), note.value("power_db").unwrap()))
        .collect();
    tones.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [(low_hz, low_db), (high_hz, high_db)] = tones[..] else { panic!("{tones:?}") };
    assert!(
        (low_hz + 770e3).abs() < 10e3
            && (high_hz - 440e3).abs() < 1e3
            && (low_db - 30.0).abs() < 1.5
            && high_db.abs() < 1.5,
        "{tones:?}"
    );
}

#[test]
fn impulses_and_whole_pulses_are_blanked_also_under_clutter() {
    for clutter in [Clutter::None, Clutter::Notch, Clutter::Adaptive] {
        let ground: Vec<_> = (0..if clutter == Clutter::None { 0 } else { 12 })
            .map(|step| (3e3 + 1600.0 * f64::from(step), 0.0, 70.0))
            .collect();
        let mut samples = dwell(&coded(), &ground, 2);
        samples[[3, 200]] += 1e4;
        samples.slice_mut(s![20, 301..309]).mapv_inplace(|sample| sample + 30.0);
        samples
            .slice_mut(s![9, 50..150])
            .iter_mut()
            .zip(0..)
            .for_each(|(sample, n)| *sample += 4.0 * Complex32::cis((n * n) as f32));
        let result = clean(&coded(), &Processing::new().with_clutter(clutter), &mut samples);
        assert_eq!(kinds(&result), [NoteKind::Impulses], "{clutter:?}");
        assert!(
            samples.iter().all(|sample| sample.norm_sqr() < 30.0)
                && (-1.0..0.1).contains(&power_db(&samples)),
            "{clutter:?}"
        );
    }
}

#[test]
fn fill_is_blanked_and_noted_but_blanking_and_coarse_noise_are_not_noted() {
    let mut samples = dwell(&coded(), &[], 3);
    samples.slice_mut(s![.., ..40]).fill(Complex32::ZERO);
    let result = clean(&coded(), &Processing::new(), &mut samples);
    assert!(result.notes().is_empty() && result.blanks().of_row(5).first() == Some(&(0..40)));
    samples.as_slice_mut().unwrap()[1000..2100].fill(Complex32::new(-99.0, -99.0));
    let result = clean(&coded(), &Processing::new(), &mut samples);
    assert!(
        kinds(&result) == [NoteKind::Fill]
            && result.notes()[0].value("samples") == Some(1100.0)
            && power_db(&samples) < 0.0
    );
    for counts in [0.7, 1.0, 2.0, 6.0] {
        let mut coarse = dwell(&coded(), &[], 4).mapv(|sample| {
            Complex32::new((sample.re * counts).round(), (sample.im * counts).round())
        });
        assert_eq!(kinds(&clean(&coded(), &Processing::new(), &mut coarse)), [], "{counts}");
    }
}

#[test]
fn clipping_of_the_parts_or_of_the_envelope_is_noted() {
    let limits: [fn(Complex32) -> Complex32; 2] = [
        |z| Complex32::new(z.re.clamp(-9.0, 9.0), z.im.clamp(-9.0, 9.0)),
        |z| z * (9.0 / z.norm()).min(1.0),
    ];
    for limit in limits {
        let mut samples = dwell(&coded(), &[(9e3, 800.0, 54.0)], 5).mapv(limit);
        assert_eq!(kinds(&clean(&coded(), &Processing::new(), &mut samples)), [NoteKind::Clipping]);
    }
}

#[test]
fn moving_clutter_goes_and_a_strong_target_in_it_stays() {
    let rain: Vec<_> = (0..150)
        .map(|drop| (4e3 + 70.0 * f64::from(drop), 8.0 + f64::from(drop * 7 % 11) * 0.3, 35.0))
        .collect();
    let adaptive = Processing::new().with_clutter(Clutter::Adaptive);
    let mut alone = dwell(&coded(), &rain, 6);
    assert!(power_db(&alone) > 15.0);
    clean(&coded(), &adaptive, &mut alone);
    assert!(power_db(&alone) < 0.0, "{}", power_db(&alone));
    // It folds to about −14 and −21 m/s, and its mean power is 22.9 dB.
    let mut both = dwell(&coded(), &[&rain[..], &[(9e3, 548.0, 62.0)]].concat(), 6);
    clean(&coded(), &adaptive, &mut both);
    assert!(power_db(&both) > 20.5, "{}", power_db(&both));
}

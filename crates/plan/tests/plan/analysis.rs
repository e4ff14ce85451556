//! The figures of the paper's radar, against values worked out independently.

use subpulse::{Burst, Gate, Sweep, Waveform};
use subpulse_plan::{Analysis, Processing, Radar};

const HUNDRED_HZ_BINS: [(f64, usize); 4] = [(700.0, 7), (1100.0, 11), (1300.0, 13), (1700.0, 17)];

fn analyse(waveform: Waveform, bursts: &[(f64, usize)]) -> Analysis {
    let start = Radar::builder(6e9, 4e6).waveform(waveform).gate(Gate::new(512, 30e-6).unwrap());
    let radar = bursts.iter().fold(start, |b, &(hz, m)| b.burst(Burst::new(hz, m).unwrap()));
    let processing = Processing::new().with_subpulses(8).unwrap().with_max_speed_mps(3500.0);
    Analysis::new(&radar.build().unwrap(), &processing.unwrap()).unwrap()
}

fn lfm() -> Waveform {
    Waveform::lfm(2e6, 25e-6, Sweep::Up).unwrap()
}

fn code() -> Waveform {
    Waveform::random_code(50, 1, 25e-6).unwrap()
}

#[test]
fn ranges_and_speeds() {
    let paper = analyse(code(), &HUNDRED_HZ_BINS);
    for (figure, expected) in [
        (paper.range_resolution_m(), 74.948),
        (*paper.gate_m().start(), 4496.9),
        (*paper.gate_m().end(), 19_936.0),
        (paper.eclipsed_range_m(), 3747.4),
        (paper.unambiguous_range_m(), 88_174.0),
        (paper.range_walk_m(), 35.0),
        (paper.speed_resolution_mps(), 2.4983),
        (paper.unfolded_speed_mps(), 8.7439),
        (paper.unambiguous_speed_mps(), 3997.2),
        (paper.tolerance_hz(), 25.0),
        (paper.processing_gain_db(), 30.792),
    ] {
        assert!((figure / expected - 1.0).abs() < 1e-4, "{figure} against {expected}");
    }
    // 700, 1100 and 1300 Hz repeat every 100.1 kHz, well inside the span.
    assert_eq!(paper.tolerance_one_lost_hz(), 0.0);
}

#[test]
fn doppler_loss_at_900_mps() {
    let [sweep, chips] =
        [lfm(), code()].map(|w| analyse(w, &HUNDRED_HZ_BINS).doppler_loss(900.0).unwrap());
    for loss in [sweep, chips] {
        assert!((loss.matched_db() - 19.2).abs() < 0.1 && (loss.subpulse_db() - 0.3).abs() < 0.05);
    }
    assert!((sweep.matched_peak_db() - 0.3).abs() < 0.05 && chips.matched_peak_db() > 8.0);
    assert!(analyse(lfm(), &HUNDRED_HZ_BINS).doppler_loss(1e6).is_err());
}

#[test]
fn classic_crt_needs_one_bin_width_and_coprime_counts() {
    assert_eq!(analyse(lfm(), &HUNDRED_HZ_BINS).classic_obstacle(), None);
    let printed = [(1700.0, 11), (1900.0, 13), (2100.0, 17), (2300.0, 19)];
    assert!(analyse(lfm(), &printed).classic_obstacle().is_some());
    assert!(
        analyse(code(), &[(1400.0, 14), (2100.0, 21), (2300.0, 23)]).classic_obstacle().is_some()
    );
}

#[test]
fn one_prf_folds_speeds() {
    let single = analyse(code(), &[(1000.0, 16)]);
    assert!(single.classic_obstacle().is_some());
    assert!((single.unambiguous_speed_mps() - 12.491).abs() < 1e-3);
    assert_eq!((single.tolerance_hz(), single.blind_speeds().fewest_clear_bursts()), (0.0, 0));
}

#[test]
fn blind_speeds_match_a_scan() {
    let bursts = [(1523.4, 32), (1811.9, 32), (2093.7, 24), (2311.2, 32)];
    let analysis = analyse(code(), &bursts);
    let clear_at = |hz: f64| {
        let is_clear =
            |(prf, m): &&(f64, usize)| (hz % prf).min(prf - hz % prf) > 0.44 * prf / *m as f64;
        bursts.iter().filter(is_clear).count()
    };
    let (fewest, hz) = (100..140_000).map(|hz| (clear_at(f64::from(hz)), hz)).min().unwrap();
    let blind = analysis.blind_speeds();
    assert_eq!(blind.fewest_clear_bursts(), fewest);
    let worst_hz = analysis.radar().doppler_hz(-blind.worst_speed_mps().unwrap());
    assert!((worst_hz - f64::from(hz)).abs() <= 1.0);
}

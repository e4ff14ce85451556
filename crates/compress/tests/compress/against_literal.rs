//! The fast path against direct sums.

use std::f64::consts::TAU;

use ndarray::{Array2, Axis};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use subpulse_compress::literal::compress_subpulses;
use subpulse_compress::{
    Complex, Complex64, Compressor, Dft, Real, Replicas, Scratch, signed_bins,
};
use subpulse_waveform::Waveform;

fn noise(length: usize, seed: u64) -> Vec<Complex64> {
    Waveform::noise(length, seed, length as f64).unwrap().sample(1.0).unwrap()
}

/// Bin `bin` of the DFT down the columns, by its definition.
fn column_dft(block: &Array2<Complex64>, bin: i64, column: usize) -> Complex64 {
    let turn = |row: usize| Complex64::cis(-TAU * bin as f64 * row as f64 / block.nrows() as f64);
    block.column(column).iter().enumerate().map(|(row, value)| value * turn(row)).sum()
}

fn worst_error<T: Real>(row: &[Complex64], replica: &[Complex64], subpulses: usize) -> f64 {
    let plan =
        Compressor::<T>::new(&Replicas::subpulse(replica, subpulses).unwrap(), row.len()).unwrap();
    let junk = T::narrow(Complex64::new(f64::NAN, f64::NAN));
    let (mut output, mut scratch) = (vec![junk; subpulses * plan.lags()], Scratch::default());
    plan.compress_into(&vec![junk; row.len()], &mut output, &mut scratch).unwrap();
    let narrowed: Vec<_> = row.iter().map(|&sample| T::narrow(sample)).collect();
    plan.compress_into(&narrowed, &mut output, &mut scratch).unwrap();

    let parts = compress_subpulses(row, replica, subpulses).unwrap();
    let cells = signed_bins(subpulses).flat_map(|bin| (0..plan.lags()).map(move |lag| (bin, lag)));
    let errors = cells.zip(output).map(|((bin, lag), fast)| {
        (Complex::new(fast.re.into(), fast.im.into()) - column_dft(&parts, bin, lag)).norm()
    });
    errors.max_by(f64::total_cmp).unwrap().abs()
}

proptest! {
    #![proptest_config(Config {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn folded_filters_equal_the_literal_form(
        taps in 1usize..120, extra in 0usize..1500, subpulses in 1usize..14, seed: u64,
    ) {
        let (row, replica) = (noise(taps + extra, seed), noise(taps, !seed));
        let subpulses = subpulses.min(taps);
        prop_assert!(worst_error::<f32>(&row, &replica, subpulses) < 64.0 * f64::from(f32::EPSILON));
        prop_assert!(worst_error::<f64>(&row, &replica, subpulses) < 256.0 * f64::EPSILON);
    }

    #[test]
    fn the_column_dft_equals_its_definition(rows in 1usize..140, columns in 1usize..40, seed: u64) {
        let block = Array2::from_shape_vec((rows, columns), noise(rows * columns, seed)).unwrap();
        let mut fast = block.clone();
        Dft::new(rows).unwrap().columns(fast.as_slice_mut().unwrap(), &mut Scratch::default()).unwrap();
        for ((bin, column), value) in fast.indexed_iter() {
            prop_assert!((value - column_dft(&block, bin as i64, column)).norm() < 1e-11);
        }
    }
}

#[test]
fn eight_subpulses_bring_back_what_doppler_takes_from_a_code() {
    let replica = Waveform::random_code(50, 1, 25e-6).unwrap().sample(4e6).unwrap();
    let shift = 36e3 / 4e6;
    let echo: Vec<_> = replica
        .iter()
        .zip(0..)
        .map(|(tap, n)| tap * Complex64::cis(TAU * shift * f64::from(n)))
        .collect();
    let loss_db = |replicas: Replicas| {
        let output = Compressor::new(&replicas, 100).unwrap().compress(&echo).unwrap();
        -10.0 * (output.fold(0.0, |peak, cell| cell.norm_sqr().max(peak)) / 100.0).log10()
    };
    assert!((loss_db(Replicas::matched(&replica).unwrap()) - 19.2).abs() < 0.05);
    assert!((loss_db(Replicas::subpulse(&replica, 8).unwrap()) - 0.3).abs() < 0.07);
    assert!(loss_db(Replicas::doppler_shifted(&replica, &[shift]).unwrap()).abs() < 1e-9);
}

#[test]
fn rows_in_parallel_equal_rows_one_by_one_in_any_layout() {
    let plan = Compressor::new(&Replicas::subpulse(&noise(13, 1), 5).unwrap(), 90).unwrap();
    let rows = Array2::from_shape_vec((90, 6), noise(540, 2)).unwrap().reversed_axes();
    let together = plan.compress_rows(rows.view()).unwrap();
    for (row, output) in rows.rows().into_iter().zip(together.axis_iter(Axis(0))) {
        assert_eq!(plan.compress(&row.to_vec()).unwrap(), output);
    }
}

#[test]
fn refusals_name_the_value() {
    let replica = noise(10, 1);
    let matched = Replicas::matched(&replica).unwrap();
    let plan = Compressor::<f64>::new(&matched, 20).unwrap();
    for (error, words) in [
        (Replicas::subpulse(&replica, 0).unwrap_err(), "subpulses is 0"),
        (
            Replicas::subpulse(&replica, 11).unwrap_err(),
            "subpulses is 11, but must be from 1 to 10",
        ),
        (Replicas::matched(&[]).unwrap_err(), "energy is"),
        (Replicas::doppler_shifted(&replica, &[f64::NAN]).unwrap_err(), "shift is NaN"),
        (Compressor::<f32>::new(&matched, 9).unwrap_err(), "samples is 9"),
        (plan.compress(&replica).unwrap_err(), "has 10 samples, but the plan needs 20"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}

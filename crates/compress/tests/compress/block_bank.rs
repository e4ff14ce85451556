//! The filters that take a row in each lane, against plain sums.

use subpulse_compress::direct::{narrow, turn, widen};
use subpulse_compress::{
    BlockBank, Complex32, Complex64, Dft, DopplerSpectra, Plane, Replicas, Scratch, Slope,
};

/// Every kind of pass, whole and partial groups, and shapes that take no lanes.
#[test]
fn blocks_give_the_plain_sums() {
    let scrambled = |n: usize| turn((n * n % 1009) as f64 / 1009.0) * (1.0 + (n % 7) as f64);
    let replica: Vec<Complex64> = (3..12).map(scrambled).collect();
    let replicas = Replicas::doppler_shifted(&replica, &[-0.1, 0.03]).unwrap();
    let taps = replicas.iter().last().unwrap();
    let ([mut block, mut spectra, mut output], mut scratch) =
        (<[Plane; 3]>::default(), Scratch::default());
    let lengths = [1280, 768, 640, 512, 256, 96, 40, 32, 24, 20, 16, 63];
    for (length, rows) in lengths.into_iter().zip([3, 8, 17, 4, 1].into_iter().cycle()) {
        let columns: Vec<_> = (0..rows * length).map(|n| narrow(scrambled(n))).collect();
        let bank = BlockBank::new(&replicas, rows, length, length).unwrap();
        bank.shape_block(&mut block);
        block.set_columns(&columns, |column| column);
        bank.transform(&mut block, &mut spectra, &mut scratch).unwrap();
        let mut last_row: Vec<_> = columns.iter().copied().skip(rows - 1).step_by(rows).collect();
        Dft::new(length).unwrap().rows(&mut last_row, &mut scratch).unwrap();
        for (bin, value) in last_row.iter().enumerate() {
            assert!((spectra.at(rows - 1, bank.column_of_bin(bin)) - value).norm() < 1e-2);
        }
        bank.correlate((1, 0..rows), &spectra, &mut output, &mut scratch).unwrap();
        for (row, lag) in
            (0..rows).flat_map(|row| (0..=length - taps.len()).map(move |lag| (row, lag)))
        {
            let products =
                (lag..).zip(taps).map(|(n, tap)| widen(columns[n * rows + row]) * tap.conj());
            let (found, plain) = (output.at(row, lag), products.sum::<Complex64>());
            assert!((widen(found) - plain).norm() < 1e-3, "{length}: {found} for {plain}");
        }
        assert!(bank.correlate((2, 0..rows), &spectra, &mut output, &mut scratch).is_err());
        assert!(bank.transform(&mut Plane::default(), &mut spectra, &mut scratch).is_err());
    }
}

/// With lanes and without, in whole groups and not.
#[test]
fn a_walking_echo_adds_up_at_its_middle_lag() {
    let bell = |time: f64| Complex64::from((-time * time / 8.0).exp());
    let replica: Vec<_> = (-8..=8).map(|tap| bell(tap.into())).collect();
    for (rows, length, walk) in
        [(2, 64, 5.0), (13, 63, -21.0), (13, 64, 21.0), (40, 640, -30.0), (300, 64, 21.0)]
    {
        let bank =
            BlockBank::new(&Replicas::matched(&replica).unwrap(), rows, length, length).unwrap();
        let echo = |pulse: usize, sample: usize| {
            let late = (pulse as f64 - (rows - 1) as f64 / 2.0) * walk / rows as f64;
            narrow(bell(sample as f64 - 32.0 - late) * turn(pulse as f64 / rows as f64))
        };
        let (points, mut scratch) = (DopplerSpectra::POINTS * rows, Scratch::default());
        let mut cells: Vec<_> = (0..rows * length).map(|n| echo(n / length, n % length)).collect();
        cells.resize(points * length, Complex32::ZERO);
        Dft::new(length).unwrap().rows(&mut cells, &mut scratch).unwrap();
        Dft::new(points).unwrap().columns(&mut cells, &mut scratch).unwrap();
        let tile: Vec<_> =
            (0..cells.len()).map(|n| cells[n % points * length + n / points]).collect();
        let (mut spectra, mut output) = (DopplerSpectra::default(), Plane::default());
        spectra.reshape(rows, length);
        spectra.set_columns(&tile, |bin| bank.column_of_bin(bin));
        bank.correlate_walking(
            (0, 0..rows),
            (&spectra, &|_| walk),
            &mut output,
            (&mut Slope::default(), &mut scratch),
        )
        .unwrap();
        let whole =
            rows as f32 * replica.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt() as f32;
        let share = output.at(1, 24) / whole;
        assert!((share - 0.97).norm() < 0.035, "{rows}, {walk}: {share}");
    }
}

#[test]
fn a_narrowed_bank_gives_the_same_outputs_at_wider_steps() {
    let bell = |time: f64| Complex64::from((-time * time / 50.0).exp());
    let replica: Vec<_> = (-20..=20).map(|tap| bell(tap.into())).collect();
    for (rows, bins) in [(1, 64), (8, 64), (8, 128)] {
        let bank = BlockBank::new(&Replicas::matched(&replica).unwrap(), rows, 160, bins).unwrap();
        let ([mut block, mut spectra, mut output], mut scratch) =
            (<[Plane; 3]>::default(), Scratch::default());
        let columns: Vec<_> =
            (0..160 * rows).map(|n| narrow(bell((n / rows) as f64 - 70.0))).collect();
        bank.shape_block(&mut block);
        block.set_columns(&columns, |column| column);
        bank.transform(&mut block, &mut spectra, &mut scratch).unwrap();
        bank.correlate((0, 0..rows), &spectra, &mut output, &mut scratch).unwrap();
        for column in 0..bins / 2 {
            // Two bells correlate to one that is wider by the root of two.
            let late = (column * 160) as f64 / bins as f64 - 50.0;
            let exact = (25.0 * std::f64::consts::PI).powf(0.25) * bell(late / 2f64.sqrt());
            assert!((widen(output.at(rows - 1, column)) - exact).norm() < 2e-3, "{bins}: {column}");
        }
    }
}

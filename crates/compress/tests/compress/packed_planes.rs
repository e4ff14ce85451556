//! Planes that are kept at a byte a part.

use subpulse_compress::direct::{narrow, turn};
use subpulse_compress::{
    Complex32, Complex64, Limits, PackedPlanes, PackedShape, Plane, Term, simd,
};

const LIMITS: Limits = Limits { high: 20.0, loud: 40.0, loud_mean: 12.0 };

/// With a column before the first.
fn plane_of(
    (rows, width): (usize, usize),
    lanes: usize,
    cell: impl Fn(usize, usize) -> Complex32,
) -> Plane {
    let mut plane = Plane::default();
    plane.reshape(rows, width + 1, lanes);
    let cells = Vec::from_iter((0..rows * width).map(|n| cell(n % rows, n / rows)));
    plane.set_columns(&cells, |column| column + 1);
    plane
}

#[test]
fn a_tone_is_read_between_rows_to_within_half_a_decibel() {
    for (rows, lanes) in [2, 3, 7, 32, 100].into_iter().flat_map(|n| [(n, 1), (n, simd::lanes())]) {
        for row in [0.0, 0.3, 1.0, 1.5, rows as f64 - 0.4] {
            let bin = |k: usize| {
                (0..rows)
                    .map(|n| turn((row - k as f64) * n as f64 / rows as f64))
                    .sum::<Complex64>()
            };
            let mut packed = PackedPlanes::default();
            packed.reshape(PackedShape { planes: 2, rows, columns: 3, gap: 0, step: 1.0 });
            let plane = plane_of((rows, 3), lanes, |k, column| narrow(bin(k)) * column as f32);
            let scales = [10.0 * PackedPlanes::COUNTS / rows as f32, 0.0];
            packed.store(
                (1, 0, 0),
                (&plane, &[0, 0, 1].map(|n| scales[n])),
                LIMITS,
                &mut Vec::new(),
            );
            let terms = [Term { plane: 1, column: 1, weight: Complex32::I }];
            let [own, next, ..] = packed.powers_at(&terms, row - 5.0 * rows as f64);
            assert!((88.0..102.0).contains(&own) && next < 3.0, "{rows}, {row}: {own}, {next}");
        }
    }
}

#[test]
fn powers_come_out_row_by_row_without_loud_stretches() {
    let cell = |row: usize, column: usize| match (row, column) {
        (3, 70) => Complex32::new(5.0, 0.0),
        (18, 10) => Complex32::new(0.0, -1e3),
        (9, ..64) => Complex32::new(4.0, 0.0),
        _ => Complex32::new((row * 7 % 5) as f32 - 2.0, (column * 5 % 7) as f32 / 2.0 - 1.5),
    };
    let shape = PackedShape { planes: 1, rows: 21, columns: 81, gap: 9, step: 0.0 };
    for lanes in [1, simd::lanes()] {
        let (mut packed, mut high) = (PackedPlanes::default(), Vec::new());
        packed.reshape(shape);
        for (first, rows, expected) in [(0, 16, (3, 71)), (16, 5, (2, 11))] {
            let plane = plane_of((rows, 77), lanes, |row, column| cell(first + row, column));
            packed.store((0, first, 4), (&plane, &[PackedPlanes::COUNTS; 77]), LIMITS, &mut high);
            assert_eq!(high, [expected]);
        }
        for (index, &power) in packed.powers().iter().enumerate() {
            let plain = match (index / 90, (index % 90).checked_sub(9 + 4)) {
                (_, None) | (9 | 18, Some(..64)) => 0,
                (row, Some(column)) => (4.0 * cell(row, column).norm_sqr()) as u8,
            };
            assert_eq!(power, plain, "{lanes}: {index}");
        }
    }
}

//! Planes that are kept at a byte a part.

use subpulse_compress::direct::{narrow, turn};
use subpulse_compress::{Complex32, Complex64, PackedPlanes, Plane, Term, simd};

fn plane_of(
    rows: usize,
    width: usize,
    lanes: usize,
    cell: impl Fn(usize, usize) -> Complex32,
) -> Plane {
    let mut plane = Plane::default();
    plane.reshape(rows, width, lanes);
    plane.set_columns(
        &(0..rows * width).map(|n| cell(n % rows, n / rows)).collect::<Vec<_>>(),
        |column| column,
    );
    plane
}

#[test]
fn a_tone_is_read_between_rows_to_within_half_a_decibel() {
    for rows in [2, 3, 7, 32, 100] {
        for row in [0.0, 0.3, 1.5, rows as f64 - 0.4] {
            let bin = |k: usize| {
                (0..rows)
                    .map(|n| turn((row - k as f64) * n as f64 / rows as f64))
                    .sum::<Complex64>()
            };
            let mut packed = PackedPlanes::default();
            packed.reshape(2, rows, 3);
            packed.store(
                (1, 0),
                &plane_of(rows, 3, simd::lanes(), |k, _| narrow(bin(k))),
                &[10.0 / rows as f32; 3],
            );
            let terms = [Term { plane: 1, column: 1, weight: Complex32::I }];
            let [own, next] = packed.powers_at(&terms, (row - 5.0 * rows as f64, 1.0));
            assert!((88.0..102.0).contains(&own) && next < 3.0, "{rows}, {row}: {own}, {next}");
        }
    }
}

#[test]
fn powers_come_out_row_by_row() {
    let cell = |row: usize, column: usize| {
        Complex32::new((row * 7 % 19) as f32 - 9.0, (column * 5 % 23) as f32 / 2.0 - 5.0)
    };
    for lanes in [1, simd::lanes()] {
        let (mut packed, mut powers) = (PackedPlanes::default(), vec![7; 21 * 130]);
        packed.reshape(1, 21, 77);
        packed.store((0, 0), &plane_of(16, 80, lanes, cell), &[1.0; 80]);
        packed.store(
            (0, 16),
            &plane_of(5, 80, lanes, |row, column| cell(16 + row, column)),
            &[1.0; 80],
        );
        packed.write_powers(0, &mut powers, 130);
        for (index, &power) in powers.iter().enumerate() {
            let plain = match index % 130 {
                column @ ..77 => (4.0 * cell(index / 130, column).norm_sqr()) as u8,
                column => {
                    if column < 80 {
                        0
                    } else {
                        7
                    }
                }
            };
            assert_eq!(power, plain, "{lanes}: {index}");
        }
    }
}

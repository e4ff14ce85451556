//! The same samples, from every form.

use ndarray::{ArrayD, IxDyn};
use subpulse_io::{Channel, Complex32, ReadOptions, Start};

use crate::archives::{gzip, tar, xz, zip};
use crate::files::*;
use crate::{SMALL_RADAR, Scratch, assert_refused, drain, radar, ramp};

/// Three dwells of the small radar.
pub(crate) const COUNT: usize = 3 * 5 * 7;

pub(crate) fn every_format() -> Vec<(&'static str, Vec<u8>)> {
    let (samples, meta) = (ramp(COUNT), sigmf_meta("cf32_le", "", r#"{"core:sample_start": 0}"#));
    let bytes = cf32(&samples);
    let array = npy("<c8", false, &[15, 7], &bytes);
    let arrays = [("iq.npy", &array[..]), ("rate.npy", &npy("<f8", false, &[], &[0; 8]))];
    let pair = [("a/a.sigmf-data", &bytes[..]), ("a/a.sigmf-meta", meta.as_bytes())];
    let integers = |bits: usize| -> Vec<u8> {
        let parts = samples.iter().flat_map(|s| [s.re, s.im]);
        parts
            .flat_map(|part| ((part * 2f32.powi(31)) as i32).to_le_bytes()[4 - bits / 8..].to_vec())
            .collect()
    };
    let replica = mat_complex("replica", &[1, 3], &samples[..3]);
    vec![
        ("a.CFILE", bytes.clone()),
        ("a.cs16", integers(16)),
        ("a.npy", array.clone()),
        ("misnamed.cf32", array.clone()),
        ("stored.npz", zip(&arrays, false)),
        ("deflated.npz", zip(&arrays, true)),
        ("float.WAV", wav(3, 2, 32, 1_000_000, &bytes)),
        (
            "8.wav",
            wav(1, 2, 8, 1_000_000, &integers(8).iter().map(|b| b ^ 0x80).collect::<Vec<_>>()),
        ),
        ("24.wav", wav(1, 2, 24, 1_000_000, &integers(24))),
        ("4.mat", mat4(7, 15, &samples)),
        ("5.mat", mat(&[replica, mat_complex("iq", &[7, 5, 3], &samples)])),
        ("7.mat", mat(&[mat_compressed(&mat_struct("run", &mat_complex("", &[7, 15], &samples)))])),
        ("a.sigmf", tar(&pair)),
        ("a.sigmf.gz", gzip(&tar(&pair))),
        ("a.sigmf.xz", xz(&tar(&pair))),
        ("a.sigmf.zip", zip(&pair, true)),
    ]
}

#[test]
fn every_format_gives_the_same_samples_whole_and_in_pieces() {
    let (scratch, radar) = (Scratch::new(), radar(SMALL_RADAR));
    for (name, bytes) in every_format() {
        scratch.put(name, bytes);
        let options = ReadOptions::new().with_verify(true);
        assert_eq!(scratch.samples(name, &options).expect(name), ramp(COUNT), "{name}");
        let mut reader = scratch.open(name, &options, &radar).unwrap().with_range(1..9);
        assert_eq!(reader.dwell_count(), Some(2));
        assert_eq!(drain(&mut reader, &radar).unwrap().0, ramp(COUNT)[35..], "{name}");
        assert_eq!(reader.leftover(), None);
    }
}

fn to_npy<T: Copy>(
    array: &ArrayD<T>,
    fortran: bool,
    descr: &str,
    bytes_of: impl Fn(T) -> Vec<u8>,
) -> Vec<u8> {
    let stored = if fortran { array.t() } else { array.view() };
    npy(
        descr,
        fortran,
        array.shape(),
        &stored.iter().flat_map(|&value| bytes_of(value)).collect::<Vec<_>>(),
    )
}

#[test]
fn every_axis_order_and_memory_order_gives_the_same_samples() {
    let scratch = Scratch::new();
    let layouts: [(&[usize], &[usize]); 8] = [
        (&[105], &[0]),
        (&[1, 105], &[0, 1]),
        (&[15, 7], &[0, 1]),
        (&[15, 7], &[1, 0]),
        (&[15, 1, 7], &[2, 1, 0]),
        (&[3, 5, 7], &[0, 1, 2]),
        (&[3, 5, 7], &[2, 1, 0]),
        (&[3, 5, 7], &[1, 2, 0]),
    ];
    for (shape, axes) in layouts {
        let complex =
            ArrayD::from_shape_vec(IxDyn(shape), ramp(COUNT)).unwrap().permuted_axes(axes);
        let parts = [complex.mapv(|s| f64::from(s.re)), complex.mapv(|s| f64::from(s.im))];
        let real = ndarray::stack(ndarray::Axis(shape.len()), &[parts[0].view(), parts[1].view()])
            .unwrap();
        for fortran in [false, true] {
            scratch.put("complex.npy", to_npy(&complex, fortran, "<c8", |sample| cf32(&[sample])));
            scratch
                .put("real.npy", to_npy(&real, fortran, ">f8", |part| part.to_be_bytes().into()));
            for name in ["complex.npy", "real.npy"] {
                let read = scratch.samples(name, &ReadOptions::new()).unwrap();
                assert_eq!(read, ramp(COUNT), "{name} {shape:?} {axes:?} {fortran}");
            }
        }
    }
}

#[test]
fn an_array_larger_than_the_gathering_block_is_reordered_exactly() {
    let (pulses, gate) = (2100, 2048);
    let radar = radar(&SMALL_RADAR.replace("samples = 7", "samples = 2048"));
    let stored: Vec<_> = (0..pulses * gate)
        .map(|n| Complex32::new((n % pulses) as f32, (n / pulses) as f32))
        .collect();
    let scratch = Scratch::new();
    scratch.put("a.npy", npy("<c8", true, &[pulses, gate], &cf32(&stored)));
    let (read, _) =
        drain(&mut scratch.open("a.npy", &ReadOptions::new(), &radar).unwrap(), &radar).unwrap();
    assert!(
        read.into_iter()
            .eq((0..pulses * gate).map(|n| Complex32::new((n / gate) as f32, (n % gate) as f32)))
    );
}

#[test]
fn a_square_array_follows_its_formats_custom_and_says_so() {
    let (scratch, radar, samples) = (Scratch::new(), radar(SMALL_RADAR), ramp(49));
    scratch.put("a.npy", npy("<c8", false, &[7, 7], &cf32(&samples)));
    scratch.put("a.mat", mat(&[mat_complex("iq", &[7, 7], &samples)]));
    for name in ["a.npy", "a.mat"] {
        assert!(
            scratch.open(name, &ReadOptions::new(), &radar).unwrap().warnings()[0]
                .contains("with_transpose")
        );
        assert_eq!(scratch.samples(name, &ReadOptions::new()).unwrap(), samples[..35]);
        assert_eq!(
            scratch.samples(name, &ReadOptions::new().with_transpose(true)).unwrap()[1],
            samples[7]
        );
    }
}

#[test]
fn matlab_doubles_stored_as_bytes_keep_their_values() {
    let (scratch, bytes) = (Scratch::new(), (200..235).collect::<Vec<u8>>());
    let negative: Vec<u8> = (0..35).flat_map(|n: i16| (-n).to_le_bytes()).collect();
    let contents = [mat_element(2, &bytes), mat_element(3, &negative)];
    scratch.put("a.mat", mat(&[mat_matrix("iq", 0x806, &[7, 5], &contents.concat())]));
    scratch.put(
        "b.mat",
        mat(&[
            mat_matrix("I", 6, &[7, 5], &contents[0]),
            mat_matrix("Q", 6, &[7, 5], &contents[1]),
        ]),
    );
    let expected: Vec<_> = (0..35).map(|n| Complex32::new(200.0 + n as f32, -n as f32)).collect();
    assert_eq!(scratch.samples("a.mat", &ReadOptions::new()).unwrap(), expected);
    assert_eq!(
        scratch.samples("b.mat", &ReadOptions::new().with_variable("I,Q")).unwrap(),
        expected
    );
    assert_refused(
        scratch.samples("b.mat", &ReadOptions::new()),
        &["--variable", "I (7 × 5", "Q (7 × 5"],
    );
}

#[test]
fn half_precision_is_decoded() {
    let halves = [0x3c00_u16, 0xc100, 0x0001, 0x7bff].map(u16::to_le_bytes).concat();
    let path = Scratch::new();
    let recording =
        ReadOptions::new().open(path.put("a.npy", npy("<f2", false, &[2, 2], &halves))).unwrap();
    assert_eq!(
        recording.first_samples(9).unwrap(),
        [Complex32::new(1.0, -2.5), Complex32::new(2f32.powi(-24), 65504.0)]
    );
}

#[test]
fn options_choose_the_pair_skip_samples_and_swap_the_parts() {
    let scratch = Scratch::new();
    let frames: Vec<_> =
        ramp(38).into_iter().flat_map(|s| [Complex32::ONE, Complex32::new(s.im, s.re)]).collect();
    scratch.put("a.wav", wav(3, 4, 32, 1_000_000, &cf32(&frames)));
    let options = ReadOptions::new().with_swap_iq(true).with_start(Start::Sample(3.0));
    assert_refused(scratch.samples("a.wav", &options), &["4 channels", "--channel 0 to 1"]);
    assert_eq!(
        scratch.samples("a.wav", &options.with_channel(Channel::Index(1))).unwrap(),
        ramp(38)[3..]
    );
}

#[test]
fn a_partial_dwell_gives_its_whole_pulses_and_a_fault_spoils_one_row() {
    let (scratch, radar, mut samples) = (Scratch::new(), radar(SMALL_RADAR), ramp(35 + 17));
    samples[35 + 9].im = f32::NAN;
    scratch.put("a.cf32", [cf32(&samples), vec![1, 2, 3]].concat());
    let mut reader =
        scratch.open("a.cf32", &ReadOptions::new(), &radar).unwrap().with_partial_dwell();
    let (read, dwells) = drain(&mut reader, &radar).unwrap();
    samples[35 + 9] = Complex32::ZERO;
    samples.truncate(35 + 14);
    samples.resize(70, Complex32::ZERO);
    assert_eq!(read, samples);
    assert_eq!((dwells[0].is_spoiled(), dwells[1].pulses()), (false, 2));
    assert_eq!([0, 1].map(|row| dwells[1].is_row_spoiled(row)), [false, true]);
    assert_eq!(
        dwells[1].faults()[0].to_string(),
        "1 NaN sample at pulse 6, sample 2 (sample 44 of the recording)"
    );
    assert_eq!(
        reader.leftover().unwrap(),
        "it ends inside pulse 7: 3 samples and 3 bytes are left over"
    );
    assert_refused(reader.read(&mut [Complex32::ZERO; 3]), &["3 samples", "35"]);
}

//! Files that other programs wrote, and our files in other programs.

use std::process::Command;

use serde_json::Value;
use subpulse_io::{Channel, Complex32, ReadOptions, Recording};

use super::{assert_same_targets, simulated, truth};
use crate::common::{Folder, Run, repository, shared};

/// `line` is a script and its arguments.
pub(crate) fn python(folder: &Folder, line: &str) -> Run {
    let mut words = line.split(' ');
    let script = repository("crates/cli/tests/cli/formats").join(words.next().unwrap());
    Command::new("python3")
        .arg(script)
        .args(words)
        .current_dir(folder.path(""))
        .output()
        .unwrap()
        .into()
}

#[test]
#[ignore = "needs python3 with numpy, scipy, sigmf, h5py, hdf5storage and digital_rf"]
fn one_scene_gives_the_same_targets_in_every_form() {
    let folder = simulated();
    let process = |arguments: &str| folder.run(&format!("process {arguments} --format jsonl"));
    let untimed = |mut dwells: Vec<Value>| {
        dwells.iter_mut().for_each(|dwell| drop(dwell.as_object_mut().unwrap().remove("utc")));
        dwells
    };
    let expected = process("a").jsonl();
    assert_same_targets(&expected, &truth(&folder, "a"), 75.0, 1.0, "the original");
    let forms =
        ["write_forms.py", "write_hdf5.py"].map(|script| python(&folder, script).jsonl()).concat();
    assert!(forms.len() >= 80, "{}", forms.len());
    for form in forms {
        let arguments = form["arguments"].as_str().unwrap();
        let run = process(arguments);
        match form["match"].as_str().unwrap() {
            "exact" => assert_eq!(untimed(run.jsonl()), expected, "{arguments}"),
            "rounded" => assert_same_targets(&run.jsonl(), &expected, 0.5, 0.01, arguments),
            _ => assert_same_targets(&run.jsonl(), &expected, 5.0, 0.1, arguments),
        }
        assert!(!run.stderr.contains("warning"), "{arguments}: {}", run.stderr);
    }
    for (name, words) in
        [("far/link", "a link to rows.h5"), ("outside", "other files"), ("virtual", "other files")]
    {
        process(&format!("links.h5 --radar radar.toml --variable {name}")).refused(&[words]);
    }
    process("drf --radar radar.toml").refused(&["--variable", "north", "south"]);
    process("checked.h5 --radar radar.toml").refused(&["checksum", "--dwells 0..2"]);
    assert_eq!(process("checked.h5 --radar radar.toml --dwells 0..2").jsonl(), expected[..2]);
    process("cut.h5 --radar radar.toml").refused(&["truncated"]);
    process("sparse.mat --radar radar.toml").refused(&["a sparse matrix"]);
    process("tuned --radar radar.toml").refused(&["440000000", "carrier_hz"]);
    assert_same_targets(
        &process("clipped --radar radar.toml").jsonl(),
        &expected,
        0.5,
        0.01,
        "a clipped start",
    );
    assert_eq!(
        folder.run("info filled --radar radar.toml --format jsonl").jsonl()[0]["dropped_samples"],
        17_000
    );
    for name in ["gated", "gated/2023-11-14T22-00-00/rf@1699999980.000.h5"] {
        let time_s =
            process(&format!("{name} --radar radar.toml")).jsonl()[2]["time_s"].as_f64().unwrap();
        assert!((time_s - 10.080_137).abs() < 1e-7, "{time_s}");
    }
    let paused = process("paused --radar radar.toml --continuous").jsonl();
    assert_same_targets(&paused, &expected, 30.0, 0.1, "Digital RF with a pause");
    assert_eq!(
        [&paused[2]["time_s"], &paused[2]["utc"]],
        [&Value::from(3600.0), &"2023-11-14T23:13:20.000250000Z".into()]
    );
}

#[test]
#[ignore = "needs python3 with numpy and sigmf"]
fn our_files_pass_the_reference_validator_and_load_in_numpy() {
    let folder = simulated();
    folder.run("cube a --out cube.npz").ok();
    let peaks: Vec<Value> = python(&folder, "read_ours.py").jsonl();
    assert_eq!(peaks.len(), 4);
    for peak in peaks {
        let number = |key: &str| peak[key].as_f64().unwrap();
        let folds = (-2.0 * 900.0 * 6e9 / 299_792_458.0 - number("doppler_hz")) / number("prf_hz");
        assert!((folds - folds.round()).abs() * number("prf_hz") <= 50.0, "{peak}");
        assert!(
            (number("range_m") - 10_000.0).abs() < 75.0
                && (number("range_rate_mps") - 900.0).abs() < 500.0,
            "{peak}"
        );
    }
}

/// The public files' values in the order of storage, or the words of their refusal.
fn right_answer(name: &str) -> Result<Vec<Complex32>, &'static str> {
    let real = |values: &[u8]| values.iter().map(|&value| f32::from(value).into()).collect();
    let in_storage_order = |n: usize| if name.contains("fortran") { n % 2 * 12 + n / 2 % 3 * 4 + n / 6 } else { n } as f32;
    Ok(match name.split(['_', '.']).next().unwrap() {
        "example" if name.contains("c64") => {
            (0..24).map(in_storage_order).map(|i| Complex32::new(i, -i)).collect()
        }
        "example" => (0..24).map(|n| in_storage_order(n).into()).collect(),
        "testcomplex" => {
            (0..9).map(|k| Complex32::cis(k as f32 * std::f32::consts::FRAC_PI_4)).collect()
        }
        "test3dmatrix" => real(&Vec::from_iter(1..=24)),
        "testmatrix" => real(&[1, 2, 3, 2, 0, 0, 3, 0, 0, 4, 0, 0, 5, 0, 0]),
        "big" | "little" => vec![Complex32::new(2.0, 3.0), Complex32::new(3.0, 4.0)],
        "teststruct" => {
            [2f32.sqrt(), 1f32.exp(), std::f32::consts::PI].map(|x| Complex32::new(x, x)).into()
        }
        "testmulti" => return Err("--variable"),
        "testhdf5" => (0..9).map(|k| (k as f32 * std::f32::consts::FRAC_PI_4).into()).collect(),
        "py3-objarr" => return Err("object array"),
        "sigmf" => return Err("2 channels"),
        other => panic!("no answer is known for {other}"),
    })
}

#[test]
#[ignore = "needs ../shared/formats"]
fn every_public_file_gives_its_right_answer_or_a_clear_refusal() {
    let mut count = 0;
    for kind in ["npy", "mat", "sigmf"] {
        let entries = std::fs::read_dir(shared("formats").join(kind)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        for name in names.filter(|name| !name.contains("LICENSE")) {
            let path = format!("formats/{kind}/{name}");
            let run = Folder::new()
                .run(&format!("process shared/{path} --radar shared/scenes/paper-lfm.toml"));
            match right_answer(&name) {
                Ok(expected) => {
                    let read = Recording::open(shared(&path)).unwrap().first_samples(99).unwrap();
                    let same = read.len() == expected.len()
                        && read.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-6);
                    assert!(same, "{name}: {read:?}");
                    // None of them is a dwell of any real radar.
                    run.refused(&[&name]);
                }
                Err(_) if kind == "sigmf" => run.refused(&["48000", "sample_rate_hz"]),
                Err(words) => run.refused(&[&name, words]),
            }
            count += 1;
        }
    }
    assert_eq!(count, 24);
    let options = ReadOptions::new().with_channel(Channel::Iq).with_verify(true);
    let logo =
        options.open(shared("formats/sigmf/sigmf_logo")).unwrap().first_samples(1 << 20).unwrap();
    let frames = [logo[0], logo[100_000]].map(|frame| frame * 32768.0);
    assert_eq!(
        (logo.len(), frames),
        (288_000, [Complex32::new(-1.0, 0.0), Complex32::new(8819.0, -2067.0)])
    );
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_cases_of_the_specifications_give_their_targets() {
    for (case, name, count) in [
        ("drf-gated-pause", "ch", 4),
        ("drf-clipped-start", "ch --start 0", 3),
        ("drf-uint32-counts", "ch", 3),
        ("drf-variable-slash", "top --variable a/", 2),
        ("h5-edge-chunks", "shuffle.h5", 4),
        ("h5-edge-chunks", "gzip.h5", 4),
        ("h5-named-mat", "a.mat", 3),
        ("h5-native-complex", "a.h5", 3),
        ("h5-soft-link", "a.h5 --variable entry/data", 3),
    ] {
        let case = format!("shared/faults/specs/{case}");
        let found = super::targets(
            &crate::common::run(&format!(
                "process --radar {case}/radar.toml --format jsonl {case}/{name}"
            ))
            .jsonl(),
        );
        assert!(
            found.len() == count
                && found.iter().all(|one| one.len() == 1 && (one[0].0 - 24_950.0).abs() < 50.0),
            "{case}"
        );
    }
}

//! `simulate`, `info`, `cube` and `completions`.

use super::files::{npy, wav};
use super::{GATE, PULSES, assert_same_targets, edit, simulated, truth};
use crate::common::{Folder, repository, run};

#[test]
fn every_example_scene_gives_its_moving_targets_with_no_radar_file() {
    for entry in std::fs::read_dir(repository("data/scenes")).unwrap() {
        let (folder, name) = (Folder::new(), entry.unwrap().file_name().into_string().unwrap());
        let simulation = folder.run(&format!("simulate data/scenes/{name} --out a --dwells 2"));
        assert!(
            simulation.ok().is_empty() && !simulation.stderr.contains("warning"),
            "{simulation:?}"
        );
        let mut expected = truth(&folder, "a");
        for dwell in &mut expected {
            dwell["targets"]
                .as_array_mut()
                .unwrap()
                .retain(|target| target["range_rate_mps"] != 0.0);
        }
        let mut found = folder.run("process a --format jsonl").jsonl();
        for dwell in &mut found {
            // An 18 dB target may be measured below the 15 dB at which noise is left out.
            let reports = dwell["targets"].as_array_mut().unwrap().iter_mut();
            reports
                .filter(|t| t["snr_db"].as_f64() > Some(13.0))
                .for_each(|t| t["snr_db"] = 20.into());
        }
        // A short dwell's speed at its first pulse is no better than its acceleration.
        let within_mps = if matches!(&*name, "crossing.toml" | "array.toml") { 50.0 } else { 2.0 };
        assert_same_targets(&found, &expected, 75.0, within_mps, &name);
    }
}

#[test]
fn a_simulation_depends_on_its_seed_and_not_on_threads() {
    let folder = simulated();
    folder.run("simulate radar.toml --out b.sigmf-data --dwells 3 --threads 1").ok();
    folder.run("simulate radar.toml --out c --dwells 3 --seed 1").ok();
    assert!(folder.read("a.sigmf-data") == folder.read("b.sigmf-data"));
    assert!(folder.read("a.sigmf-data") != folder.read("c.sigmf-data"));
    edit(&folder, "radar.toml", "range_m = 10000", "range_m = 90000");
    folder.run("simulate radar.toml --out d").warned(&["range_m = 90000", "gate"]);
}

#[test]
fn a_pipe_gives_what_the_file_gives() {
    let folder = simulated();
    let (bytes, whole) = (folder.read("a.cf32"), folder.run("process a --format jsonl").jsonl());
    let inputs = [
        (&bytes, "--datatype CF32"),
        (&npy("<c8", false, &[3, PULSES, GATE], &bytes), ""),
        (&wav(3, 2, 32, 4_000_000, &bytes), ""),
    ];
    for (input, flags) in inputs {
        let command = format!("process - --radar radar.toml --format jsonl {flags}");
        assert_eq!(folder.run_with_input(&command, input).jsonl(), whole);
        assert_eq!(
            folder.run_with_input(&format!("{command} --dwells 2.."), input).jsonl(),
            whole[2..]
        );
    }
    folder
        .run_with_input("process - --radar radar.toml", &bytes)
        .refused(&["standard input", "--datatype"]);
}

#[test]
fn info_says_how_a_file_would_be_read() {
    let folder = simulated();
    folder.write("a.npy", npy("<c8", true, &[GATE, 3 * PULSES], &folder.read("a.cf32")));
    let info = &folder.run("info a.npy --radar radar.toml --scan --format jsonl").jsonl()[0];
    assert_eq!(info["holds"][0], "512 × 144 cf32_le");
    assert_eq!(
        (&info["read_as"], &info["dwells"], &info["spoiled_dwells"]),
        (&"samples × pulses".into(), &3.into(), &0.into())
    );
    assert!((info["mean_power"].as_f64().unwrap() - 1.05).abs() < 0.02, "{info}");
    assert!(folder.run("info a.cf32").ok().contains("73728 samples of cf32_le"));
}

#[test]
fn cube_exports_arrays_that_can_be_read_back() {
    let folder = simulated();
    folder.run("cube a --dwell 2 --out c.npz").ok();
    let info = folder.run("info c.npz --variable range_m --verify");
    assert!(
        info.ok().contains("cube_3 (8 × 17 × 413 cf32_le)") && info.ok().contains("4496.88"),
        "{info:?}"
    );
    folder.run("cube a --dwell 3 --out d.npz").refused(&["no dwell 3", "it has 3"]);
    assert!(!folder.path("d.npz").exists());
}

#[test]
fn completions_know_the_flags() {
    assert!(run("completions bash").ok().contains("--swap-iq"));
}

#[test]
fn every_result_that_is_kept_says_its_version() {
    let folder = simulated();
    assert_eq!(truth(&folder, "a")[0]["format_version"], 1);
    assert_eq!(
        folder.run("plan --radar radar.toml --format jsonl").jsonl()[0]["format_version"],
        1
    );
    let model = "--pulses 7 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 1";
    let (theory, trials) = (format!("theory {model}"), format!("montecarlo {model}"));
    for command in
        ["process a", "pulses a", "info a", "unfold --moduli 2,3 --residues 1,2", &theory, &trials]
    {
        for file in ["kept.jsonl", "kept.csv"] {
            folder.run(&format!("{command} --out {file}")).ok();
            assert!(
                folder.read_text(file).lines().next().unwrap().contains("format_version"),
                "{command}"
            );
        }
    }
}

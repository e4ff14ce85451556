//! Several antennas, through the command.

use serde_json::Value;

use crate::common::{Folder, number, repository, run, shared};
use crate::formats::files::npy;

const CHANNELS: usize = 5;
const ROWS: usize = 16 * 128;

fn towards(record: &Value, prefix: &str) -> [f64; 3] {
    let [azimuth, elevation] = ["azimuth_deg", "elevation_deg"]
        .map(|key| number(record, &format!("{prefix}{key}")).to_radians());
    [azimuth.sin() * elevation.cos(), azimuth.cos() * elevation.cos(), elevation.sin()]
}

fn angle_deg(one: &Value, other: &Value, prefix: &str) -> f64 {
    let parts = towards(one, prefix).into_iter().zip(towards(other, prefix));
    parts.map(|(one, other)| one * other).sum::<f64>().min(1.0).acos().to_degrees()
}

/// The built-in scene as `radar.toml`, and so many dwells of it as `a`.
fn simulated(dwells: usize) -> Folder {
    let folder = Folder::new();
    folder.write("radar.toml", std::fs::read(repository("data/scenes/array.toml")).unwrap());
    folder.run(&format!("simulate radar.toml --out a --dwells {dwells}")).ok();
    folder
}

fn with_array(folder: &Folder, name: &str, keys: &str) {
    folder.write(
        name,
        folder.read_text("radar.toml").replace("[array]", &format!("[array]\n{keys}")),
    );
}

#[test]
fn every_layout_of_the_channels_gives_the_same_directions() {
    let folder = simulated(1);
    let process = |arguments: &str| {
        folder.run(&format!("process {arguments} --radar radar.toml --format jsonl")).jsonl()
    };
    let (expected, samples) = (process("a"), folder.read("a.sigmf-data"));
    let truth: Value = serde_json::from_str(&folder.read_text("a.truth.jsonl")).unwrap();
    for index in 0..2 {
        assert!(angle_deg(&expected[0]["targets"][index], &truth["targets"][index], "") < 0.5);
    }
    let of_channel = |channel| samples.chunks(8).skip(channel).step_by(CHANNELS).flatten().copied();
    let apart: Vec<u8> = (0..CHANNELS).flat_map(of_channel).collect();
    folder.write("a.cf32", &samples);
    folder.write("last.npy", npy("<c8", false, &[16, 128, CHANNELS], &samples));
    folder.write("first.npy", npy("<c8", false, &[CHANNELS, 16, 128], &apart));
    folder.write("flat.npy", npy("<c8", false, &[CHANNELS, ROWS], &apart));
    folder.write("fortran.npy", npy("<c8", true, &[128, 16, CHANNELS], &apart));
    for form in ["a.cf32 --channels 5", "last.npy", "first.npy", "flat.npy", "fortran.npy"] {
        assert_eq!(process(form), expected, "{form}");
    }
    let snr_db = |dwells: &[Value]| number(&dwells[0]["targets"][0], "snr_db");
    let one = process("a --channel 3");
    assert!(
        (snr_db(&expected) - snr_db(&one) - 7.0).abs() < 1.0
            && one[0]["targets"][0]["azimuth_deg"].is_null()
    );

    let text = folder.read_text("radar.toml");
    folder.write("radar.toml", &text[..text.find("[array]").unwrap()]);
    let fitted = process("a --channel all");
    assert!(
        (snr_db(&expected) - snr_db(&fitted)).abs() < 0.5
            && fitted[0]["targets"][0]["azimuth_deg"].is_null()
    );
}

#[test]
fn a_continuous_recording_keeps_its_directions() {
    let folder = simulated(1);
    let text = folder.read_text("radar.toml");
    folder.write("stream.toml", text.replace("gate = { samples = 128, delay_s = 480e-6 }", ""));
    folder.run("simulate stream.toml --out b --dwells 2").ok();
    let [gated, cut] = ["a", "b --radar radar.toml --continuous"]
        .map(|form| folder.run(&format!("process {form} --format jsonl")).jsonl());
    assert!(angle_deg(&gated[0]["targets"][0], &cut[0]["targets"][0], "") < 0.5);
}

#[test]
fn bad_arrays_are_refused_with_both_values() {
    let folder = simulated(1);
    let process = |arguments: &str| folder.run(&format!("process {arguments} --radar bad.toml"));
    with_array(&folder, "bad.toml", "phases_deg = [0, 10, 20]");
    process("a").refused(&["phases_deg has 3", "positions_m has 5"]);
    folder.write(
        "bad.toml",
        folder.read_text("radar.toml").replace("[0, 16.249, 0]", "[20.311, 0, 0]"),
    );
    process("a").refused(&["channels 1 and 3", "20.311"]);
    folder.write("bad.toml", folder.read_text("radar.toml").replace("[0, 16.249, 0], ", ""));
    process("a").refused(&["5 channels", "positions_m has 4"]);
    folder.write("a.npy", npy("<c8", false, &[16, 128, CHANNELS], &folder.read("a.sigmf-data")));
    process("a.npy").refused(&["5 channels", "positions_m has 4"]);
    folder.write("a.cf32", folder.read("a.sigmf-data"));
    process("a.cf32").refused(&["1 channel", "--channels"]);
}

#[test]
fn calibration_prints_what_the_radar_file_needs() {
    let folder = simulated(1);
    let text = folder
        .read_text("radar.toml")
        .replace("azimuth_speed_mps = 21e3\nelevation_speed_mps = -12e3", "");
    folder.write("radar.toml", text);
    with_array(
        &folder,
        "cables.toml",
        "phases_deg = [0, 100, -60, 170, 35]\ngains_db = [0, 1, -1, 2, -2]",
    );
    folder.run("simulate cables.toml --out b --dwells 4").ok();
    folder.run("process b --radar radar.toml").warned(&["no_direction", "phases"]);
    let printed = folder.run("calibrate b --radar radar.toml --azimuth-deg 140 --elevation-deg 58");
    with_array(&folder, "mended.toml", printed.ok());
    let [right, mended] = ["cables", "mended"]
        .map(|name| folder.run(&format!("process b --radar {name}.toml --format jsonl")).jsonl());
    assert!(angle_deg(&right[0]["targets"][1], &mended[0]["targets"][1], "") < 0.3);
    assert_eq!(mended[0]["notes"], Value::Array(Vec::new()));
}

#[test]
fn a_track_has_a_radiant_on_the_sky_and_angles_in_its_message() {
    let folder = simulated(8);
    let track = |format: &str| {
        folder.run(&format!("track a --start-time 2020-08-12T22:00:00Z --format {format}"))
    };
    let tracks = track("jsonl").jsonl();
    let fast = tracks.iter().find(|track| number(track, "speed_mps") > 30e3).unwrap();
    // 38, 21 and 12 km/s at the start, and slowing along the beam.
    assert!((number(fast, "speed_mps") / 44.2e3 - 1.0).abs() < 0.02, "{}", fast["speed_mps"]);
    // The other flies straight at the radar, from where Astropy puts these coordinates.
    let slow = tracks.iter().find(|track| number(track, "speed_mps") < 30e3).unwrap();
    let off_deg =
        (number(slow, "radiant_ra_deg") - 238.05).hypot(number(slow, "radiant_dec_deg") - 44.35);
    assert!(off_deg < 5.0 * number(slow, "radiant_azimuth_sigma_deg"), "{off_deg}");
    let message = track("tdm");
    assert!(
        ["ANGLE_TYPE = AZEL", "ANGLE_1 = 2020", "ANGLE_2 = 2020"]
            .iter()
            .all(|line| message.ok().contains(line))
    );
}

#[test]
fn the_plan_gives_the_beam_and_its_lobes() {
    let plan = run("plan --radar data/scenes/array.toml --format jsonl").jsonl().remove(0);
    // Arms of 4.5 wavelengths, whose nearest rival lobe is nearly as high.
    assert!((8.0..13.0).contains(&number(&plan, "beam_width_deg")));
    assert!(
        (-1.0..0.0).contains(&number(&plan, "highest_lobe_db"))
            && number(&plan, "lobe_settling_snr_db") > 18.0
    );
}

fn truths(stem: &str) -> Vec<Value> {
    let lines = std::fs::read_to_string(shared(&format!("arrays/{stem}.truth.jsonl"))).unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_scenes_give_their_directions_and_their_radiant() {
    let results = |command: &str, stem: &str| {
        run(&format!(
            "{command} shared/arrays/{stem}.npy --radar shared/arrays/{stem}.toml --format jsonl"
        ))
        .jsonl()
    };
    for (stem, within_deg) in [("jones", 4.0), ("mu", 1.7)] {
        let (dwells, truths) = (results("process", stem), truths(stem));
        assert_eq!(dwells.len(), truths.len());
        for (dwell, truth) in dwells.iter().zip(truths) {
            assert!(
                angle_deg(&dwell["targets"][0], &truth["targets"][0], "") < within_deg,
                "{stem}: {dwell}"
            );
        }
    }
    let (tracks, truth) = (results("track", "mu-path"), truths("mu-path").remove(0));
    assert!(tracks.len() == 1 && angle_deg(&tracks[0], &truth, "radiant_") < 1.5);
    assert!((number(&tracks[0], "speed_mps") / number(&truth, "speed_mps") - 1.0).abs() < 0.02);
}

#[test]
#[ignore = "reads ../shared"]
fn an_echo_sounder_places_its_calibration_sphere() {
    let ping = run(
        "pulses shared/recordings/sonar/sphere.npy --radar shared/recordings/sonar/radar.toml --format jsonl",
    );
    let sphere = &ping.jsonl()[0]["echoes"][0];
    let [east_deg, north_deg, _] = towards(sphere, "").map(|part| part.asin().to_degrees());
    println!("{} m, {east_deg:.2}° east, {north_deg:.2}° north", sphere["range_m"]);
    assert!(
        (number(sphere, "range_m") - 5.793).abs() < 0.05
            && (east_deg - 2.13).hypot(north_deg - 0.20) < 0.4
    );
}

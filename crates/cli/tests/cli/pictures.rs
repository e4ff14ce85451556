//! `--plot` on `process` and `pulses`, and `ambiguity`.

use crate::common::Folder;

fn simulated(scene: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("simulate data/scenes/{scene}.toml --out demo --dwells 3")).ok();
    folder
}

/// A number among the attributes of the first element that holds `marker`.
fn attribute(svg: &str, marker: &str, name: &str) -> f64 {
    let element = svg.lines().find(|line| line.contains(marker)).unwrap();
    let (_, rest) = element.split_once(&format!(" {name}=\"")).unwrap();
    rest.split_once('"').unwrap().0.parse().unwrap()
}

#[test]
fn the_target_is_marked_at_its_axis_values() {
    let folder = simulated("paper-code");
    folder.run("process demo --plot demo.svg").ok();
    let svg = folder.read_text("demo.svg");
    let place = |marker, name| attribute(&svg, marker, name);
    assert!((place("<circle", "cx") - place(">10<", "x")).abs() < 1.0);
    // Labels stand on their baseline, a little under their tick.
    let height = place(">0<", "y") - place(">2000<", "y");
    assert!((place(">0<", "y") - 4.0 - place("<circle", "cy") - 0.45 * height).abs() < 1.5);
    assert!(svg.contains("10.00 km, 900.") || svg.contains("10.00 km, 899."));
}

#[test]
fn a_picture_changes_no_result_and_does_not_depend_on_threads() {
    let folder = simulated("crowd");
    for command in ["process", "pulses"] {
        let plain = folder.run(&format!("{command} demo"));
        for threads in [1, 3] {
            let run =
                folder.run(&format!("{command} demo --threads {threads} --plot {threads}.png"));
            assert_eq!(run.ok(), plain.ok());
        }
        assert!(
            folder.read("1.png").starts_with(b"\x89PNG")
                && folder.read("1.png") == folder.read("3.png")
        );
    }
}

#[test]
fn each_picture_names_its_axes() {
    let folder = simulated("paper-code");
    for (command, labels) in [
        ("pulses demo", ["Matched filter", "Range (km)", "Time (ms)", "SNR (dB)"]),
        ("ambiguity --radar data/scenes/paper-lfm.toml", ["LFM", "(kHz)", "(µs)", "(dB)"]),
        ("plan --radar data/scenes/far.toml", ["Blind zones", "Range (km)", "Speed", "Bursts"]),
    ] {
        folder.run(&format!("{command} --plot out.SVG")).ok();
        let svg = folder.read_text("out.SVG");
        labels.iter().for_each(|label| assert!(svg.contains(label), "{command}: no {label}"));
    }
}

#[test]
fn a_picture_that_cannot_be_written_is_refused_before_the_work() {
    let folder = simulated("paper-code");
    for command in ["process", "pulses"] {
        for (flags, word) in [
            ("--plot a.jpg", ".png"),
            ("--plot missing/a.png", "missing/a.png"),
            ("--plot a.png --out ./a.png", "--out and --plot"),
        ] {
            let run = folder.run(&format!("{command} demo {flags}"));
            run.refused(&[word]);
            assert!(run.stdout.is_empty() && folder.names().len() == 3);
        }
    }
}

#[test]
fn a_chart_never_shares_its_file_with_the_results() {
    let model = "--pulses 7 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 1,2";
    for command in ["theory", "montecarlo"] {
        let folder = Folder::new();
        folder
            .run(&format!("{command} {model} --plot a.svg --out a.svg"))
            .refused(&["--out and --plot"]);
        assert!(folder.names().is_empty());
    }
}

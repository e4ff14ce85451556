use std::fs;

use serde_json::json;
use subpulse_plot::{Axis, Figure, HeatMap};
use tempfile::TempDir;

use super::study::{Claim, Data, Table};
use super::*;

/// A study whose data, figure and text all depend on `gain_db`.
fn outputs(gain_db: f64, seed: u64) -> Vec<Vec<File>> {
    let axis = || Axis::linear("").with_limits(0.0, 10.0);
    let map = HeatMap::new((axis(), &[5.0]), (axis(), &[5.0]), (axis(), &[gain_db])).unwrap();
    let data = Data::new("gain", "A gain.", json!({"pulses": 8}), json!({"gain_db": [gain_db]}));
    let study = Study::new("Gain")
        .with_data(data.unwrap().with_seed(seed).with_tolerance(0.01, 0.0))
        .with_text("<script>a & b</script> in `code`")
        .with_table(Table::new("Gains", ["dB"], [[format!("{gain_db:.2}")]]))
        .with_claims([Claim::of_paper("It is 5 dB.", "See above.", gain_db < 5.5)])
        .with_claims([Claim::of_project("It is a loss.", "See above.", gain_db < 0.0)])
        .with_figure("gain", &Figure::new([map.into()]), "The gain.")
        .unwrap();
    vec![study.files(), vec![File::page(report::PATH, report::render(&[study]))]]
}

fn committed() -> TempDir {
    let root = TempDir::new().unwrap();
    write(root.path(), &outputs(5.0, 1), &[]).unwrap();
    root
}

fn snapshot(root: &TempDir) -> Vec<Option<String>> {
    let read = |file: &File| fs::read_to_string(root.path().join(file.path())).ok();
    outputs(5.0, 1).iter().flatten().map(read).collect()
}

/// What `--check` complains of. It must change nothing.
fn complaint(root: &TempDir, groups: &[Vec<File>]) -> Option<String> {
    let before = snapshot(root);
    let outcome = check(root.path(), groups, files::strays(root.path(), groups).unwrap());
    assert_eq!(snapshot(root), before);
    outcome.err().map(|error| error.to_string())
}

#[test]
fn rounding_passes_and_rewrites_nothing() {
    let root = committed();
    let before = snapshot(&root);
    for gain_db in [5.0, 5.008, 4.992] {
        assert_eq!(complaint(&root, &outputs(gain_db, 1)), None);
        write(root.path(), &outputs(gain_db, 1), &[]).unwrap();
        assert_eq!(snapshot(&root), before);
    }
}

#[test]
fn a_changed_result_fails_in_every_file_until_rewritten() {
    let root = committed();
    let changed = outputs(5.3, 1);
    let message = complaint(&root, &changed).unwrap();
    for part in
        ["/results/gain_db/0 is 5.0, but 5.3", "figures/gain.svg: line", "report.html: line"]
    {
        assert!(message.contains(part), "{message}");
    }
    write(root.path(), &changed, &[]).unwrap();
    assert_eq!(complaint(&root, &changed), None);
    assert!(complaint(&root, &outputs(5.312, 1)).unwrap().contains("gain.json"));
    assert!(complaint(&root, &outputs(5.3, 2)).unwrap().contains("/seed is 1"));
}

#[test]
fn a_verdict_on_counts_does_not_turn_within_their_tolerance() {
    let root = TempDir::new().unwrap();
    let outputs = |share: f64| {
        let data = Data::new("found", "A share.", (), json!({"share": share})).unwrap();
        let study = Study::drawn_from(data.with_tolerance(0.015, 0.0), |data| {
            let share: f64 = data.result("share")?;
            let claim = Claim::of_project("Most are found.", format!("{share:.3}"), share > 0.5);
            Ok(Study::new("Found").with_data(data).with_claims([claim]))
        });
        let study = study.unwrap().or_committed(root.path()).unwrap();
        vec![study.files(), vec![File::page(report::PATH, report::render(&[study]))]]
    };
    write(root.path(), &outputs(0.505), &[]).unwrap();
    assert_eq!(complaint(&root, &outputs(0.495)), None);
    let message = complaint(&root, &outputs(0.485)).unwrap();
    assert!(message.contains("found.json") && message.contains("report.html"), "{message}");
}

#[test]
fn edited_files_fail() {
    for (path, from, to, words) in [
        ("data/gain.json", "0.01", "9.0", "/tolerance/absolute"),
        ("data/gain.json", "[5.0]", "[]", "has 0 items"),
        ("data/gain.json", "\"pulses\":8", "", "/parameters/pulses is missing"),
        ("data/gain.json", "\"seed\"", "\"old\": 0, \"seed\"", "/old is no longer"),
        ("data/gain.json", "{", "", "not JSON"),
        ("docs/figures/gain.svg", "</svg>\n", "", "gain.svg"),
        ("docs/report.html", "does not hold", "holds", "report.html"),
    ] {
        let root = committed();
        let path = root.path().join(path);
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(from, to)).unwrap();
        let message = complaint(&root, &outputs(5.0, 1)).unwrap();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn missing_and_stray_files_fail() {
    let root = committed();
    for other in ["data/bench.json", "docs/figures/meteor.png"] {
        fs::write(root.path().join(other), "").unwrap();
    }
    assert_eq!(complaint(&root, &outputs(5.0, 1)), None);
    fs::rename(root.path().join("data/gain.json"), root.path().join("data/old.json")).unwrap();
    let message = complaint(&root, &outputs(5.0, 1)).unwrap();
    assert!(message.contains("gain.json: missing") && message.contains("old.json: no study"));
}

#[test]
fn the_report_escapes_text_and_loads_nothing() {
    let page = fs::read_to_string(committed().path().join(report::PATH)).unwrap();
    assert!(page.contains("&lt;script&gt;a &amp; b&lt;/script&gt; in <code>code</code>"));
    assert!(page.contains("<td>1 of 1</td><td>0 of 1</td>"));
    let is_internal = |link: &str| link.starts_with('#') || link.starts_with("data:");
    assert!(page.split("href=\"").skip(1).all(is_internal) && !page.contains("src="));
}

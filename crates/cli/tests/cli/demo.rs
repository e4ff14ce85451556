//! `subpulse demo`, in a folder that holds nothing.

use crate::common::{Folder, repository, run};

fn names() -> Vec<String> {
    run("demo --list").ok().lines().map(|line| line.split(' ').next().unwrap().into()).collect()
}

#[test]
fn it_needs_no_file_and_says_where_the_picture_went() {
    let folder = Folder::new();
    let run = folder.run("demo");
    assert!(run.ok().contains("true_range_rate_mps") && run.ok().contains("900.0"), "{run:?}");
    assert!(run.stderr.contains("found 1 of 1 target; the picture is in demo-paper-code.png"));
    assert_eq!(folder.names(), ["demo-paper-code.png"]);
    assert!(folder.read("demo-paper-code.png").starts_with(b"\x89PNG"));
}

#[test]
fn every_scene_of_the_data_folder_is_built_in() {
    let files = std::fs::read_dir(repository("data/scenes")).unwrap();
    let stem = |file: std::fs::DirEntry| file.path().file_stem().unwrap().display().to_string();
    let mut stems: Vec<_> = files.map(|file| stem(file.unwrap())).collect();
    stems.sort();
    assert_eq!(names(), stems);
}

#[test]
fn each_scene_shows_its_targets_and_no_others() {
    for name in names() {
        let rows = run(&format!("demo {name} --format jsonl --plot a.svg")).jsonl();
        assert!(!rows.is_empty(), "{name}");
        for row in rows {
            let off = |key: &str| Some(row[key].as_f64()? - row[format!("true_{key}")].as_f64()?);
            let is_near = |key, most: f64| off(key).is_some_and(|off| off.abs() < most);
            assert!(is_near("range_m", 50.0) && is_near("range_rate_mps", 30.0), "{name}: {row}");
        }
    }
}

#[test]
fn the_written_scene_gives_the_same_target_and_never_replaces_an_edit() {
    let folder = Folder::new();
    let shown = folder.run("demo Meteor --seed 3 --write-scene a.toml --format jsonl").jsonl();
    folder.run("simulate a.toml --seed 3 --out a").ok();
    let processed = folder.run("process a --format jsonl").jsonl();
    assert_eq!(shown[0]["range_m"], processed[0]["targets"][0]["range_m"]);

    folder.write("a.toml", "carrier_hz = 1e9");
    folder.run("demo meteor --write-scene a.toml").refused(&["a.toml", "exists"]);
    assert_eq!(folder.read_text("a.toml"), "carrier_hz = 1e9");
}

#[test]
fn an_unknown_name_gets_the_list() {
    let folder = Folder::new();
    folder.run("demo comet").refused(&["comet", "meteor", "paper-lfm"]);
    assert!(folder.names().is_empty());
}

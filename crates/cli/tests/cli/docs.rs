//! The commands, code and links of the README and the manual.
//!
//! Each page runs from top to bottom in a folder of its own, beside a copy of `data/`:
//! - `sh` blocks always run, and `bash` and `python` blocks where the tools for them are at hand;
//! - the `python` blocks are one script, which runs last;
//! - a `toml` block that starts with `# name.toml` is saved under that name;
//! - `console` blocks need Cargo, a network or a cluster, and are not run.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::{Folder, Run, repository, shared};

/// Pickles the meteor's arrays as they are published, in place of the download.
const DOWNLOAD: &str = r#"
import pathlib, pickle, sys, numpy
class Bunch(dict): pass
folder = pathlib.Path(sys.argv[1])
codes = [numpy.load(path) for path in sorted(folder.glob("code*.npy"))]
fields = Bunch(vlt=numpy.load(folder / "head_and_flare.npy"), codes=codes)
pathlib.Path("thesis_defense/code").mkdir(parents=True)
pathlib.Path("thesis_defense/code/head_and_flare.pkl").write_bytes(pickle.dumps(fields, 2))
"#;

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn crate_pages() -> impl Iterator<Item = PathBuf> {
    entries("crates").map(|folder| folder.join("README.md"))
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let manual = entries("docs").filter(|path| path.extension().is_some_and(|end| end == "md"));
    manual.chain(crate_pages()).chain(["README.md", "CONTRIBUTING.md"].map(repository))
}

/// Each fenced block's language and text.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(page).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, text)| (language.to_owned(), format!("{text}\n"))).collect()
}

fn run_page(page: &Path, with_tools: bool) -> usize {
    let folder = Folder::new();
    let programs = Path::new(env!("CARGO_BIN_EXE_subpulse")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let run = |command: &mut Command| {
        let output = command.current_dir(folder.path("")).env("PATH", &path).output().unwrap();
        let run = Run::from(output);
        assert_eq!(run.code, Some(0), "{}: {command:?}\n{}", page.display(), run.stderr);
    };
    run(Command::new("cp").arg("-R").arg(repository("data")).arg("."));
    fs::create_dir_all(folder.path("crates/python")).unwrap();
    run(Command::new("cp")
        .arg("-R")
        .arg(repository("crates/python/examples"))
        .arg("crates/python"));
    if with_tools {
        run(Command::new("python3").args(["-c", DOWNLOAD]).arg(shared("recordings/meteor")));
    }
    let (mut ran, mut script) = (0, String::new());
    for (language, text) in blocks(page) {
        let name = text.lines().next().and_then(|line| line.strip_prefix("# "));
        match (language.as_str(), with_tools) {
            ("sh", _) => run(Command::new("sh").args(["-ec", &text])),
            ("bash", true) => run(Command::new("bash").args(["-eo", "pipefail", "-c", &text])),
            ("python", true) => script += &text,
            ("toml", _) => {
                name.into_iter().for_each(|name| folder.write(name, &text));
                continue;
            }
            _ => continue,
        }
        ran += 1;
    }
    if !script.is_empty() {
        run(Command::new("python3").args(["-c", &script]));
    }
    ran
}

#[test]
fn the_commands_run() {
    assert!(pages().map(|page| run_page(&page, false)).sum::<usize>() > 15);
}

#[test]
#[ignore = "reads ../shared, and needs python3 with the subpulse package and Dask, and GNU parallel"]
fn the_commands_that_need_other_tools_run() {
    let needs_tools = |page: &PathBuf| {
        blocks(page).iter().any(|(language, _)| matches!(language.as_str(), "bash" | "python"))
    };
    assert!(pages().filter(needs_tools).map(|page| run_page(&page, true)).sum::<usize>() > 3);
}

/// A crate's README is its front page, and so its Rust blocks are doctests.
#[test]
fn all_rust_code_is_a_doctest() {
    let tested: Vec<_> = crate_pages().flat_map(|page| blocks(&page)).collect();
    for page in pages() {
        for block in blocks(&page).into_iter().filter(|block| block.0 == "rust") {
            assert!(tested.contains(&block), "{}: {}", page.display(), block.1);
        }
    }
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| {
        let kept = |c: &char| c.is_alphanumeric() || " -_".contains(*c);
        heading.chars().filter(kept).collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&file).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(
                file.exists() && (heading.is_empty() || has_heading()),
                "{}: {link}",
                page.display()
            );
        }
    }
}

//! `cargo xtask reproduce`. To add a study, write a module whose function returns a
//! [`study::Study`], and list that function in [`STUDIES`].

mod compare;
mod data;
mod files;
mod probability;
mod radar;
mod report;
mod study;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use clap::builder::PossibleValuesParser;

use files::File;
use study::Study;

type Entry = (&'static str, fn() -> Result<Study>);

/// In the order of the report.
const STUDIES: &[Entry] = &[
    // The radar.
    ("panels", radar::panels::study),
    ("doppler-loss", radar::doppler_loss::study),
    ("ambiguity", radar::ambiguity::study),
    // The probabilities.
    ("formulas", probability::formulas::study),
    ("probabilities", probability::curves::study),
    ("quoted-numbers", probability::quoted::study),
    ("model-and-samples", probability::samples::study),
    // The receiver.
    ("receiver", radar::receiver::study),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Compare with the committed files, within their tolerances, and write nothing
    #[arg(long)]
    check: bool,
    /// Run one study and leave the report alone
    #[arg(long, value_name = "STUDY", value_parser = PossibleValuesParser::new(study_names()))]
    only: Option<String>,
}

fn study_names() -> Vec<&'static str> {
    STUDIES.iter().map(|entry| entry.0).collect()
}

pub(crate) fn run(args: &Args, root: &Path) -> Result<()> {
    let mut studies = Vec::new();
    for (name, compute) in STUDIES {
        if args.only.as_deref().is_none_or(|only| only == *name) {
            let start = Instant::now();
            let study = compute().and_then(|study| study.or_committed(root));
            studies.push(study.with_context(|| format!("in the study {name}"))?);
            eprintln!("{name:<24}{:5.1} s", start.elapsed().as_secs_f64());
        }
    }
    let mut groups: Vec<Vec<File>> = studies.iter().map(Study::files).collect();
    let mut strays = Vec::new();
    if args.only.is_none() {
        groups.push(vec![File::page(report::PATH, report::render(&studies))]);
        strays = files::strays(root, &groups)?;
    }
    if args.check { check(root, &groups, strays) } else { write(root, &groups, &strays) }
}

fn check(root: &Path, groups: &[Vec<File>], strays: Vec<String>) -> Result<()> {
    let files = groups.iter().flatten();
    let faults: Vec<_> = files.clone().filter_map(|file| file.fault(root)).chain(strays).collect();
    if !faults.is_empty() {
        bail!(
            "the results are out of date; run `cargo xtask reproduce`\n  {}",
            faults.join("\n  ")
        );
    }
    println!("all {} files agree with the recomputed results", files.count());
    Ok(())
}

/// A group that still agrees is left alone, so that another processor's rounding changes no file.
fn write(root: &Path, groups: &[Vec<File>], strays: &[String]) -> Result<()> {
    for group in groups {
        let is_current = group.iter().all(|file| file.fault(root).is_none());
        for file in group {
            if !is_current {
                file.write(root)?;
            }
            println!("{} {}", if is_current { "confirmed" } else { "wrote    " }, file.path());
        }
    }
    for stray in strays {
        eprintln!("warning: {stray}");
    }
    Ok(())
}

#[cfg(test)]
mod tests;

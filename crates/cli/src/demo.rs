//! `subpulse demo`.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use subpulse_present::demo::{BuiltIn, DEFAULT_SCENE, Demo, SCENES};

use crate::output::{OutputArgs, write_file};
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::{Console, note};

const EXAMPLES: &str = "\
Examples:
  subpulse demo
  subpulse demo --list
  subpulse demo meteor --write-scene radar.toml";

/// Simulate a built-in scene, find its targets and draw them; it needs no file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The scene
    #[arg(default_value = DEFAULT_SCENE)]
    name: String,

    /// Only name the scenes, and say what each holds
    #[arg(long, exclusive = true)]
    list: bool,

    /// Seed of the noise and of the echoes' phases
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    output: OutputArgs,

    /// Where the picture goes, as .png or .svg [default: demo-NAME.png]
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,

    /// Also write the scene as a new radar file, to start from
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    write_scene: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if args.list {
        let lines = SCENES.iter().map(|scene| format!("{:14}{}\n", scene.name, scene.summary()));
        return write_file(Path::new("-"), &[], lines.collect::<String>().as_bytes());
    }
    let scene = BuiltIn::named(&args.name)?;
    let plot = args.plot.unwrap_or_else(|| format!("demo-{}.png", scene.name).into());
    args.output.check_apart(Some(&plot))?;
    if let Some(path) = &args.write_scene {
        write_scene(scene, path)?;
    }
    let written = Vec::from_iter(args.write_scene.as_deref());
    let (picture, writer) = (PictureFile::create(&plot, &written)?, args.output.writer(&written)?);
    note(format_args!("{}: {}", scene.name, scene.summary()));
    let demo = Demo::run(scene, args.seed, &Console::default())?;
    demo.write(writer)?.commit()?;
    picture.finish(&demo.figure)?;
    note(format_args!("{}; the picture is in {}", demo.verdict(), plot.display()));
    Ok(())
}

/// The file is there to be edited, so running the command again must not undo that.
fn write_scene(scene: BuiltIn, path: &Path) -> anyhow::Result<()> {
    ensure!(
        !path.is_file() || std::fs::read(path).is_ok_and(|old| old == scene.text.as_bytes()),
        "{} exists and holds something else; remove it, or give --write-scene another name",
        path.display()
    );
    write_file(path, &[], scene.text.as_bytes())?;
    note(format_args!("wrote the scene to {}", path.display()));
    Ok(())
}

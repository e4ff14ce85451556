//! Runs that a signal or an error ends early.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::common::{Folder, Run, shared};

fn send(signal: &str, child: &Child) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Gives a command all these samples through a pipe that stays open, and then a signal.
fn interrupted(folder: &Folder, arguments: &str, samples: &[u8], signal: &str) -> Run {
    let mut child =
        folder.command(arguments).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(samples).unwrap();
    // A pipe holds 64 KiB. Once more than that has gone after them, all the dwells have been read.
    pipe.write_all(&samples[..100_000]).unwrap();
    send(signal, &child);
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_signal_ends_a_live_run_with_all_its_results() {
    let folder = Folder::new();
    folder.run("simulate data/scenes/paper-code.toml --out a --dwells 4").ok();
    for (command, signal, threads) in
        [("process", "INT", 1), ("pulses", "TERM", 2), ("track", "INT", 2), ("track", "TERM", 1)]
    {
        let live = format!(
            "{command} - --datatype cf32_le --radar data/scenes/paper-code.toml --threads {threads} --out live.csv"
        );
        let run = interrupted(&folder, &live, &folder.read("a.sigmf-data"), signal);
        assert!(
            run.code == Some(0) && run.stderr.contains("stopped after 4 dwells, or 0.160 s"),
            "{run:?}"
        );
        let whole = folder.run(&format!("{command} a --format csv"));
        assert!(
            whole.ok().lines().count() > 4 && folder.read_text("live.csv") == whole.ok(),
            "{command}"
        );
        assert_eq!(folder.names().len(), 4);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_live_run_keeps_its_four_dwells_and_its_track() {
    let (folder, case) = (Folder::new(), "faults/recorders/live-pipe");
    let samples = std::fs::read(shared(&format!("{case}/rx.cs16"))).unwrap();
    for command in ["process", "track"] {
        let live = format!(
            "{command} - --datatype ci16_le --radar shared/{case}/radar.toml --threads 1 --out live.csv"
        );
        let mut child = folder.command(&live).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(&samples).unwrap();
        let _open = child.stdin.take();
        sleep(Duration::from_secs(2));
        send("INT", &child);
        assert!(child.wait().unwrap().success());
        assert_eq!(
            folder.read_text("live.csv").matches(",-240.").count()
                + folder.read_text("live.csv").matches(",-239.").count(),
            4
        );
    }
}

/// It cannot end, since nobody reads more than the first line of its output.
fn blocked(folder: &Folder) -> (Child, impl BufRead + use<>) {
    folder.run("simulate data/scenes/crossing.toml --out a --dwells 1000").ok();
    let mut command = folder.command("pulses a --format jsonl --plot a.png");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap());
    lines.read_line(&mut String::new()).unwrap();
    (child, lines)
}

#[test]
fn a_file_that_is_cut_short_says_where_to_go_on() {
    let folder = Folder::new();
    let (child, lines) = blocked(&folder);
    send("INT", &child);
    sleep(Duration::from_millis(300));
    let pulses = 1 + lines.lines().count();
    let run = Run::from(child.wait_with_output().unwrap());
    let done: usize =
        run.stderr.split("--dwells ").nth(1).unwrap().split("..").next().unwrap().parse().unwrap();
    assert!(
        run.code == Some(130) && run.stderr.contains(&format!("after {done} of 1000 dwells")),
        "{run:?}"
    );
    assert!(pulses.is_multiple_of(done) && folder.path("a.png").exists());
}

#[test]
fn a_second_signal_stops_at_once() {
    let folder = Folder::new();
    let (mut child, _unread) = blocked(&folder);
    // By then the pipe is full, and the first signal cannot end it.
    sleep(Duration::from_secs(1));
    while child.try_wait().unwrap().is_none() {
        send("TERM", &child);
        sleep(Duration::from_millis(100));
    }
    assert_eq!((child.wait().unwrap().code(), folder.names().len()), (Some(143), 3));
}

#[test]
fn an_error_part_way_keeps_the_results_so_far_and_an_older_file() {
    let folder = Folder::new();
    folder.run("simulate data/scenes/crossing.toml --out a --dwells 40").ok();
    folder.write("night.csv", "older");
    let whole = folder.run("pulses a --format csv");
    for kept in ["night.partial.csv", "night.partial-2.csv"] {
        // A limit on the size of files stands for a disk that fills.
        let limited = "trap '' XFSZ; ulimit -f 40; exec \"$0\" pulses a --out night.csv";
        let mut shell = Command::new("sh");
        shell.args(["-c", limited, env!("CARGO_BIN_EXE_subpulse")]).current_dir(folder.path(""));
        Run::from(shell.output().unwrap()).refused(&["cannot write night.csv", kept]);
        assert!(
            folder.read(kept).len() >= 20_000 && whole.ok().starts_with(&folder.read_text(kept))
        );
    }
    assert_eq!(folder.read_text("night.csv"), "older");
}

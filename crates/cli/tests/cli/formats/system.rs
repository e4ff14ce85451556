//! Limits under a memory cap, full disks, closed pipes and links.

use std::os::unix::fs::symlink;
use std::process::Command;

use super::files::{mat, mat_complex, mat_compressed, mat_struct, npy, sigmf_meta, words};
use super::foreign::python;
use super::{edit, simulated};
use crate::common::{Folder, Run};

/// Runs a shell line in which `subpulse` is the command under test.
fn shell(folder: &Folder, line: &str) -> Run {
    let script = format!("subpulse() {{ \"$BINARY\" \"$@\"; }}; {line}");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script])
        .env("BINARY", env!("CARGO_BIN_EXE_subpulse"))
        .current_dir(folder.path(""));
    command.output().unwrap().into()
}

pub(super) fn process_capped(folder: &Folder, arguments: &str) -> Run {
    shell(folder, &format!("ulimit -v 2000000; subpulse process {arguments} --threads 2"))
}

#[test]
fn a_radar_past_a_limit_is_refused_under_a_memory_cap() {
    let folder = simulated();
    let original = folder.read("radar.toml");
    let cases = [
        ("pulses = 7", "pulses = 4000000000", ["pulses is 4000000000", "65536"]),
        ("samples = 512", "samples = 4000000000", ["samples is 4000000000", "4194304"]),
        ("samples = 512", "samples = 4000000", ["is 192000000", "67108864"]),
        ("subpulses = 8", "subpulses = 4000000000", ["subpulses is 4000000000", "1024"]),
        ("chips = 50", "chips = 4000000000", ["4000000000", "131072"]),
        ("chips = 50", &format!("chips = {}", "[".repeat(10_000)), ["line 7", "nesting"]),
        ("chips = 50", &format!("{}a = 1", "a.".repeat(200_000)), ["keys and tables", "100000"]),
        ("chips = 50", &format!("i = [{}]", "0,".repeat(2 << 20)), ["values in lists", "1048576"]),
    ];
    for (old, new, words) in cases {
        folder.write("radar.toml", &original);
        edit(&folder, "radar.toml", old, new);
        process_capped(&folder, "a.cf32 --radar radar.toml").refused(&words);
    }
    process_capped(&folder, "a.cf32 --radar /dev/zero").refused(&["limit"]);
}

#[test]
fn a_recording_past_a_limit_is_refused_under_a_memory_cap() {
    let folder = simulated();
    let nested = (0..40).fold(mat_complex("", &[0, 0], &[]), |inner, _| mat_struct("s", &inner));
    let deep_json = format!(r#", "core:sample_rate": {}"#, "[".repeat(100_000));
    let cases: [(&str, Vec<u8>, &[&str]); 7] = [
        (
            "b.npy",
            npy("<c8", false, &[1 << 40, 512], &[0; 64]),
            &["shorter than its header claims"],
        ),
        (
            "b.npy",
            npy("<c8", false, &[1 << 40, 1 << 40], &[0; 64]),
            &["shorter than its header claims"],
        ),
        ("b.npy", b"\x93NUMPY\x02\x00\xff\xff\xff\xff".into(), &["header", "limit of 65536"]),
        ("b.mat", mat(&[nested]), &["nesting", "limit of 16"]),
        (
            "b.mat",
            mat(&[mat_compressed(&words(&[14, 4_000_000_000]))]),
            &["unpacked size", "limit of 2147483648"],
        ),
        (
            "a.sigmf-meta",
            sigmf_meta("cf32_le", r#", "core:num_channels": 1e12"#, "").into(),
            &["core:num_channels", "limit of 1024"],
        ),
        (
            "a.sigmf-meta",
            sigmf_meta("cf32_le", &deep_json, "").into(),
            &["line 1", "core:sample_rate"],
        ),
    ];
    for (name, bytes, words) in cases {
        folder.write(name, bytes);
        process_capped(&folder, &format!("{name} --radar radar.toml")).refused(words);
    }
}

#[test]
fn output_never_replaces_an_input() {
    let folder = simulated();
    symlink("a.sigmf-data", folder.path("soft")).unwrap();
    std::fs::hard_link(folder.path("radar.toml"), folder.path("hard.truth.jsonl")).unwrap();
    let contents = || folder.names().iter().map(|name| folder.read(name)).collect::<Vec<_>>();
    let before = contents();
    for command in ["process", "pulses", "cube", "info"] {
        for out in ["./a.sigmf-meta", "soft", "hard.truth.jsonl"] {
            folder
                .run(&format!("{command} a --radar radar.toml --out {out}"))
                .refused(&["would overwrite the input"]);
        }
    }
    folder.run("simulate radar.toml --out hard").refused(&["would overwrite the input radar.toml"]);
    shell(&folder, "subpulse process - --datatype cf32 --radar radar.toml --out a.cf32 < a.cf32")
        .refused(&["would overwrite"]);
    assert!(contents() == before);
}

#[test]
fn a_full_disk_is_an_error_and_leaves_older_files_as_they_were() {
    let folder = simulated();
    for line in [
        "process a > /dev/full",
        "process a --out /dev/full",
        "cube a --out /dev/full",
        "completions zsh > /dev/full",
    ] {
        let run = shell(&folder, &format!("subpulse {line}"));
        run.refused(&["cannot write", "No space left"]);
        assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
    }
    let (names, before) = (folder.names(), folder.read("a.sigmf-data"));
    for line in ["simulate radar.toml --out a --seed 5", "cube a --out c.npz"] {
        shell(&folder, &format!("trap '' XFSZ; ulimit -f 64; subpulse {line}"))
            .refused(&["cannot write", "too large"]);
    }
    assert!(folder.names() == names && folder.read("a.sigmf-data") == before);
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let folder = simulated();
    for arguments in ["process a", "pulses a", "info a", "cube a --out -", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::from(folder.command(arguments).stdout(writer).output().unwrap());
        assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""), "{arguments}");
    }
}

#[test]
fn links_and_standard_output_are_written_through() {
    let folder = simulated();
    let expected = folder.run("info a").stdout;
    shell(&folder, "echo first > log; subpulse info a --out /dev/stdout >> log").ok();
    assert_eq!(folder.read_text("log"), format!("first\n{expected}"));
    symlink("log", folder.path("link")).unwrap();
    folder.run("info a --out link").ok();
    assert!(folder.path("link").is_symlink() && folder.read_text("log") == expected);
}

#[test]
#[ignore = "needs python3 with h5py, hdf5storage and digital_rf, and 2 GB of disk"]
fn two_gigabytes_of_hdf5_stream_in_little_memory() {
    use wait4::Wait4;
    let folder = simulated();
    python(&folder, "write_hdf5.py large").ok();
    let end = folder
        .command("info large.h5 --radar radar.toml --scan --out a.jsonl")
        .spawn()
        .unwrap()
        .wait4()
        .unwrap();
    println!("{} MB", end.rusage.maxrss >> 20);
    assert!(end.status.success() && end.rusage.maxrss < 150_000_000);
    assert!(folder.read_text("a.jsonl").contains("\"dwells\":10200,"));
}

#[test]
#[ignore = "needs python3 with h5py, hdf5storage and digital_rf"]
fn damaged_hdf5_gives_no_panic_abort_or_hang() {
    let folder = simulated();
    python(&folder, "write_hdf5.py small").ok();
    let samples = shell(&folder, "ls channel/*/rf@*.h5 | head -n 1").stdout;
    let files = [
        ("old.h5", "old.h5"),
        ("new.h5", "new.h5"),
        ("plain.h5", "plain.h5"),
        ("small.mat", "small.mat"),
        ("channel", samples.trim()),
        ("channel", "channel/drf_properties.h5"),
    ];
    let damage = |files: &[(&str, &str)]| {
        let mut state = 1_u64;
        let mut below = |end: usize| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) as usize % end
        };
        for &(recording, file) in files {
            let original = folder.read(file);
            // Most of a header is zeros that nothing reads.
            let places: Vec<usize> = (0..original.len().min(12_000) - 8)
                .filter(|&at| original[at.saturating_sub(4)..at + 2].iter().any(|&byte| byte > 0))
                .collect();
            for case in 0..350 {
                let mut bytes = original.clone();
                for _ in 0..=below(4) {
                    let (at, value) = (
                        places[below(places.len())],
                        [0, 1, 0x7f, 0xff, below(256) as u8][below(5)],
                    );
                    bytes[at..][..[1, 1, 2, 4, 8][below(5)]].fill(value);
                }
                bytes.truncate(if case % 10 == 0 { below(bytes.len()) } else { usize::MAX });
                folder.write(file, bytes);
                let run = shell(
                    &folder,
                    &format!(
                        "ulimit -v 2000000; ulimit -t 20; subpulse info {recording} --radar radar.toml --scan"
                    ),
                );
                assert!(
                    matches!(run.code, Some(0 | 2)) && !run.stderr.contains("panicked"),
                    "{file}, case {case}: {run:?}"
                );
            }
            folder.write(file, original);
        }
    };
    std::thread::scope(|scope| files.chunks(3).for_each(|some| drop(scope.spawn(|| damage(some)))));
}

//! Running the built command in tests.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// A file of the repository, such as `data/scenes/crowd.toml`.
pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A file of the `shared` folder beside the repository. Tests that use it are `#[ignore]`d.
pub(crate) fn shared(path: &str) -> PathBuf {
    repository("../shared").join(path)
}

/// Runs the command in an empty folder; `arguments` are split at spaces.
pub(crate) fn run(arguments: &str) -> Run {
    Folder::new().run(arguments)
}

/// A scratch folder to run the command in.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names of the files in the folder, sorted.
    pub(crate) fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command, ready to run here. `arguments` are split at spaces; one that starts with
    /// `data/` or `shared/` names a file of that folder.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let locate = |argument: &str| match argument.split_once('/') {
            Some(("data", _)) => repository(argument),
            Some(("shared", rest)) => shared(rest),
            _ => argument.into(),
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_subpulse"));
        command.args(arguments.split_ascii_whitespace().map(locate));
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs the command with `input` arriving through a pipe.
    pub(crate) fn run_with_input(&self, arguments: &str, input: &[u8]) -> Run {
        let (reader, mut writer) = std::io::pipe().unwrap();
        std::thread::scope(|scope| {
            // The command may stop reading early.
            scope.spawn(move || std::io::Write::write_all(&mut writer, input).ok());
            let mut command = self.command(arguments);
            command.stdin(reader).output().unwrap().into()
        })
    }
}

/// What a run left behind.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Run {
    /// Asserts success and returns standard output.
    #[track_caller]
    pub(crate) fn ok(&self) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        &self.stdout
    }

    /// Asserts success and parses each line of standard output.
    #[track_caller]
    pub(crate) fn jsonl(&self) -> Vec<Value> {
        self.ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Asserts exit code 2 and a message with all of `words`.
    #[track_caller]
    pub(crate) fn refused(&self, words: &[&str]) {
        assert_eq!(self.code, Some(2), "{}{}", self.stdout, self.stderr);
        self.said(words);
    }

    /// Asserts success and a warning with all of `words`.
    #[track_caller]
    pub(crate) fn warned(&self, words: &[&str]) -> &Self {
        self.ok();
        self.said(&["warning:"]);
        self.said(words);
        self
    }

    #[track_caller]
    fn said(&self, words: &[&str]) {
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr);
        }
    }
}

#[track_caller]
pub(crate) fn number(record: &Value, key: &str) -> f64 {
    record[key].as_f64().unwrap_or_else(|| panic!("no number {key} in {record}"))
}

//! The commands, used as a person or a script uses them.

mod browser;
mod build;
mod cache;
mod casts;
mod code;
mod imports;
mod lattice;
mod limits;
mod machine;
mod repl;
mod run;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::process::Command;
use support::{Outcome, finish};
use tempfile::TempDir;

const TIDY: &str = "\
let tidy (x : ?) = if x is Int then x + 1 else String.trim x
print (tidy 42)
for _ = 1 to 3 do tidy (opaque \" a \") done
";

/// A folder to work in.
struct Folder(TempDir);

impl Folder {
    /// With this text in `main.wr`.
    fn with(program: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("main.wr", program);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = support::worra(self.0.path());
        command.args(line.split_whitespace());
        command
    }

    fn worra(&self, line: &str) -> Outcome {
        finish(&mut self.command(line), b"")
    }

    /// Runs a line of the shell, in which `$WORRA` is the command.
    fn shell(&self, line: &str) -> Outcome {
        let mut shell = Command::new("bash");
        shell.env("WORRA", env!("CARGO_BIN_EXE_worra")).env("WORRA_CACHE", "off");
        finish(shell.current_dir(self.0.path()).args(["-c", line]), b"")
    }
}

impl Outcome {
    #[track_caller]
    fn exits(self, status: i32) -> Outcome {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    #[track_caller]
    fn prints(self, part: &str) -> Outcome {
        assert!(self.out.contains(part), "no {part:?} in:\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    fn says(self, part: &str) -> Outcome {
        assert!(self.err.contains(part), "no {part:?} in:\n{}", self.err);
        self
    }
}

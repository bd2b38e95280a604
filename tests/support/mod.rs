//! Runs a command to its end, as a user would.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use wait4::Wait4;

/// Only there so that a hang fails its test.
pub const PATIENCE: Duration = Duration::from_secs(180);

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended the command.
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
    pub mebibytes: u64,
}

pub fn worra(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_worra"));
    command.current_dir(folder).env("WORRA_VERIFY", "1").env("WORRA_CACHE", "off");
    command
}

pub fn finish(command: &mut Command, input: &[u8]) -> Outcome {
    let [mut stdin, out, err] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    stdin.write_all(input).unwrap();
    stdin.rewind().unwrap();
    command.stdin(stdin).stdout(out.try_clone().unwrap()).stderr(err.try_clone().unwrap());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let start = Instant::now();
    let ended = loop {
        if let Some(ended) = child.try_wait4().unwrap() {
            break ended;
        }
        if start.elapsed() > PATIENCE {
            child.kill().unwrap();
            break child.wait4().unwrap();
        }
        std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(100)));
    };
    Outcome { status: ended.status.code(), out: text_of(out), err: text_of(err), mebibytes: ended.rusage.maxrss >> 20 }
}

impl Outcome {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON on standard output: {self:#?}"))
    }
}

fn text_of(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

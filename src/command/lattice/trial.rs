//! Runs configurations, each in a process of its own, so that one that fails or overruns harms no other.

use crate::command::Exit;
use crate::command::arguments::Lattice;
use serde_json::Value;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use tempfile::TempDir;
use wait4::Wait4;
use worra::Level;

pub struct Runner<'a> {
    options: &'a Lattice,
    folder: TempDir,
    pub time_limit: Option<Duration>,
}

/// A run that ended within the time limit.
#[derive(Clone, Copy)]
pub struct Run {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    /// The processor time of the whole process, compilation included.
    pub seconds: f64,
    /// A hash of the output.
    pub output: u64,
}

impl<'a> Runner<'a> {
    pub fn new(options: &'a Lattice) -> io::Result<Self> {
        let runner = Runner { options, folder: tempfile::tempdir()?, time_limit: options.time_limit };
        // The input may be a pipe, which can be read only once.
        let mut copy = File::create(runner.file("input"))?;
        options.input.iter().try_for_each(|input| io::copy(&mut File::open(input)?, &mut copy).map(drop))?;
        Ok(runner)
    }

    pub fn time(&self, source: &str, level: Level) -> io::Result<Option<Run>> {
        self.run(&["run"], source, level)
    }

    /// The status of a run does not tell, since a program may choose its own.
    pub fn rejects(&self, source: &str) -> io::Result<bool> {
        let run = self.run(&["casts", "--json"], source, Level::None)?;
        Ok(run.is_some_and(|run| run.status == Some(Exit::REJECTED.0.into())))
    }

    /// How many checks run.
    pub fn count(&self, source: &str, level: Level) -> io::Result<Option<u64>> {
        self.run(&["casts", "--json", "--run"], source, level)?;
        let report: Option<Value> = serde_json::from_slice(&fs::read(self.file("output"))?).ok();
        let sites = report.as_ref().and_then(|report| report["sites"].as_array());
        Ok(sites.map(|sites| sites.iter().filter_map(|site| site["checked"].as_u64()).sum()))
    }

    /// What the last run wrote to standard error.
    pub fn errors(&self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(self.file("errors"))?).into_owned())
    }

    fn run(&self, words: &[&str], source: &str, level: Level) -> io::Result<Option<Run>> {
        fs::write(self.file("source"), source)?;
        let mut command = Command::new(std::env::current_exe()?);
        command.args(words).args(["--elide", level.name(), "--internal-stand-in"]).arg(self.file("source"));
        command.arg("--").arg(&self.options.file).args(&self.options.arguments);
        command.stdin(File::open(self.file("input"))?).stdout(File::create(self.file("output"))?);
        let mut child = command.stderr(File::create(self.file("errors"))?).spawn()?;
        let start = Instant::now();
        loop {
            if let Some(ended) = child.try_wait4()? {
                let seconds = (ended.rusage.utime + ended.rusage.stime).as_secs_f64().max(1e-6);
                return Ok(Some(Run { status: ended.status.code(), seconds, output: self.hash_output()? }));
            }
            if self.time_limit.is_some_and(|limit| start.elapsed() > limit) {
                child.kill()?;
                return child.wait().map(|_| None);
            }
            std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(20)));
        }
    }

    /// Leaves out the figure that the GTLC's `time` prints, which differs on every run.
    fn hash_output(&self) -> io::Result<u64> {
        const TIMING: &[u8] = b"time (sec):";
        let mut hasher = DefaultHasher::new();
        for line in BufReader::new(File::open(self.file("output"))?).split(b'\n') {
            let line = line?;
            let timing = line.windows(TIMING.len()).position(|window| window == TIMING);
            hasher.write(&line[..timing.unwrap_or(line.len())]);
            hasher.write_u8(b'\n');
        }
        Ok(hasher.finish())
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

//! Runs commands and measures the whole process.

use anyhow::{Context, Result, ensure};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use wait4::Wait4;

/// A command, and the file that is its standard input.
pub struct Job {
    program: OsString,
    arguments: Vec<OsString>,
    input: PathBuf,
    /// The value of `WORRA_CACHE`.
    cache: OsString,
}

pub struct Measurement {
    /// Processor time, in the program and in the system.
    pub seconds: f64,
    /// Peak resident memory.
    pub megabytes: f64,
    /// A hash of the output. Keeping the text would show in the peak memory of later children.
    pub answer: u64,
}

/// The jobs take turns. The machine's speed drifts, so each is compared with the first within a round, and its time is
/// the median of those ratios times the first job's least time.
pub fn measure(jobs: &[Job], runs: u32) -> Result<Vec<Measurement>> {
    let round = |_| jobs.iter().map(Job::run).collect::<Result<Vec<_>>>();
    let rounds = (0..runs).map(round).collect::<Result<Vec<_>>>()?;
    let least = rounds.iter().map(|round| round[0].seconds).fold(f64::INFINITY, f64::min);
    let typical = |job: usize| {
        let mut runs: Vec<_> =
            rounds.iter().map(|round| (round[job].seconds / round[0].seconds, &round[job])).collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (ratio, run) = runs[runs.len() / 2];
        Measurement { seconds: ratio * least, ..*run }
    };
    Ok((0..jobs.len()).map(typical).collect())
}

impl Job {
    pub fn new(program: impl AsRef<OsStr>, input: &Path) -> Job {
        Job {
            program: program.as_ref().to_owned(),
            arguments: Vec::new(),
            input: input.to_owned(),
            cache: "off".into(),
        }
    }

    pub fn with_cache(self, folder: &Path) -> Job {
        Job { cache: folder.into(), ..self }
    }

    pub fn with(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Job {
        self.arguments.extend(arguments.into_iter().map(|argument| argument.as_ref().to_owned()));
        self
    }

    pub fn command(&self) -> Result<Command> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).env("WORRA_CACHE", &self.cache).stdin(File::open(&self.input)?);
        Ok(command)
    }

    fn run(&self) -> Result<Measurement> {
        let mut command = self.command()?;
        let mut child = command.stdout(Stdio::piped()).spawn().with_context(|| format!("cannot start {command:?}"))?;
        let answer = hash_answer(child.stdout.take().context("the output is piped")?)?;
        let ended = child.wait4()?;
        ensure!(ended.status.success(), "{command:?} ended with {}", ended.status);
        let seconds = (ended.rusage.utime + ended.rusage.stime).as_secs_f64();
        Ok(Measurement { seconds, megabytes: ended.rusage.maxrss as f64 / 1e6, answer })
    }
}

/// Leaves out what a GTLC program adds to its answer: the time that it took, and a result of `()`.
fn hash_answer(output: impl Read) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for line in BufReader::new(output).lines() {
        match line?.split("time (sec):").next().unwrap_or_default().trim() {
            "" | "Unit : ()" => {}
            text => text.hash(&mut hasher),
        }
    }
    Ok(hasher.finish())
}

/// The standard output of a command that must succeed.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}:\n{errors}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

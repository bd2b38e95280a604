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
}

pub struct Measurement {
    /// Processor time, in the program and in the system.
    pub seconds: f64,
    /// Peak resident memory.
    pub megabytes: f64,
    /// A hash of the output. Keeping the text would show in the peak memory of later children.
    pub answer: u64,
}

/// The fastest run of each job. The jobs take turns, so that a busy moment does not fall on one alone.
pub fn measure(jobs: &[Job], runs: u32) -> Result<Vec<Measurement>> {
    let mut best = jobs.iter().map(Job::run).collect::<Result<Vec<_>>>()?;
    for _ in 1..runs {
        for (job, best) in jobs.iter().zip(&mut best) {
            let next = job.run()?;
            if next.seconds < best.seconds {
                *best = next;
            }
        }
    }
    Ok(best)
}

impl Job {
    pub fn new(program: impl AsRef<OsStr>, input: &Path) -> Job {
        Job { program: program.as_ref().to_owned(), arguments: Vec::new(), input: input.to_owned() }
    }

    pub fn with(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Job {
        self.arguments.extend(arguments.into_iter().map(|argument| argument.as_ref().to_owned()));
        self
    }

    pub fn command(&self) -> Result<Command> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).stdin(File::open(&self.input)?);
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

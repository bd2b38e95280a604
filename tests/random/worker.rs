//! Makes and judges programs in another process, so that a crash or a hang is one more failure to shrink.

use crate::choices::Choices;
use crate::properties::{Verdict, Violation, judge};
use crate::sample::{FOLDER, Sample};
use crate::{Source, splicer};
use serde::{Deserialize, Serialize};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;
use tempfile::TempDir;

pub const FLAG: &str = "--worker";
pub const HANG_CLAIM: &str = "nothing hangs";
/// Only there so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
pub enum Request {
    Seed(Source, u64),
    Sample(Sample),
}

#[derive(Serialize, Deserialize)]
enum Answer {
    /// The program to blame if nothing more is heard.
    Trying(Sample),
    Judged(Verdict),
}

/// Answers each line of standard input, a `Request`, with lines of which the last is `Answer::Judged`.
pub fn serve() {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        let violation = Violation::new(format!("nothing panics ({place})"), panic.to_string(), "");
        answer(&Answer::Judged(Verdict::Broken(violation)));
        std::process::exit(1);
    }));
    worra::internal::on_big_stack(|| {
        for line in std::io::stdin().lines() {
            let sample = match serde_json::from_str(&line.unwrap()).unwrap() {
                Request::Sample(sample) => sample,
                Request::Seed(source, seed) => generate(source, seed),
            };
            answer(&Answer::Trying(sample.clone()));
            answer(&Answer::Judged(judge(&sample)));
        }
    });
}

fn generate(source: Source, seed: u64) -> Sample {
    if let Some(generate) = source.generator() {
        return Sample { variation: seed, ..generate(&mut Choices::random(seed)) };
    }
    let text = splicer::program(seed, &mut |text| answer(&Answer::Trying(Sample::plain(text.into(), seed))));
    Sample::plain(text, seed)
}

fn answer(answer: &Answer) {
    println!("{}", serde_json::to_string(answer).unwrap());
}

pub struct Worker {
    process: Child,
    answers: Receiver<(Sample, Option<Verdict>)>,
    _folder: TempDir,
}

impl Worker {
    pub fn start() -> Worker {
        let folder = TempDir::new().unwrap();
        std::fs::create_dir(folder.path().join(FOLDER)).unwrap();
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.arg(FLAG).current_dir(folder.path().join(FOLDER));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let (sender, answers) = channel();
        std::thread::spawn(move || {
            let mut last = Sample::default();
            for line in output.lines().map_while(Result::ok) {
                match serde_json::from_str(&line) {
                    Ok(Answer::Trying(sample)) => last = sample,
                    Ok(Answer::Judged(verdict)) => _ = sender.send((last.clone(), Some(verdict))),
                    Err(_) => break,
                }
            }
            _ = sender.send((last, None));
        });
        Worker { process, answers, _folder: folder }
    }

    pub fn judge(&mut self, request: &Request) -> (Sample, Verdict) {
        let request = serde_json::to_string(request).unwrap() + "\n";
        self.process.stdin.as_mut().unwrap().write_all(request.as_bytes()).unwrap();
        let (sample, mut violation) = match self.answers.recv_timeout(PATIENCE) {
            Ok((sample, Some(Verdict::Broken(violation)))) if violation.program.is_empty() => (sample, violation),
            Ok((sample, Some(verdict))) => return (sample, verdict),
            Ok((sample, None)) => {
                (sample, Violation::new(format!("nothing crashes ({})", self.process.wait().unwrap()), "", ""))
            }
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {
                _ = self.process.kill();
                (self.answers.recv().unwrap().0, Violation::new(HANG_CLAIM, "", ""))
            }
        };
        *self = Worker::start();
        violation.program = sample.compiled_text().into();
        (sample, Verdict::Broken(violation))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It may have ended already.
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

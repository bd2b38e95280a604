//! Judges programs in another process, so that a crash or a hang is one more failure to shrink.

use crate::generator::Sample;
use crate::properties::{Verdict, Violation, judge};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

pub const FLAG: &str = "--worker";
/// Only there so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(120);

/// Answers each line of standard input, a `Sample`, with a line that holds its `Verdict`.
pub fn serve() {
    std::panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        let claim = format!("nothing panics ({place})");
        answer(&Verdict::Broken(Violation { claim, details: panic.to_string(), program: String::new() }));
    }));
    worra::internal::on_big_stack(|| {
        for line in std::io::stdin().lines() {
            let sample = serde_json::from_str(&line.unwrap()).unwrap();
            std::panic::catch_unwind(|| judge(&sample)).iter().for_each(answer);
        }
    });
}

fn answer(verdict: &Verdict) {
    println!("{}", serde_json::to_string(verdict).unwrap());
}

pub struct Worker {
    process: Child,
    answers: Receiver<String>,
}

impl Worker {
    pub fn start() -> Worker {
        let mut command = Command::new(std::env::current_exe().unwrap());
        let mut process = command.arg(FLAG).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, answers)) = (BufReader::new(process.stdout.take().unwrap()), channel());
        std::thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Worker { process, answers }
    }

    pub fn judge(&mut self, sample: &Sample) -> Verdict {
        let request = serde_json::to_string(sample).unwrap() + "\n";
        let sent = self.process.stdin.as_mut().unwrap().write_all(request.as_bytes());
        let answer = sent.or(Err(RecvTimeoutError::Disconnected)).and_then(|()| self.answers.recv_timeout(PATIENCE));
        let unexplained = |claim: String| Violation { claim, details: String::new(), program: String::new() };
        let mut violation = match answer.map(|line| serde_json::from_str(&line).unwrap()) {
            Ok(Verdict::Broken(violation)) if violation.program.is_empty() => violation,
            Ok(verdict) => return verdict,
            Err(RecvTimeoutError::Timeout) => unexplained("nothing hangs".into()),
            Err(RecvTimeoutError::Disconnected) => {
                unexplained(format!("nothing crashes ({})", self.process.wait().unwrap()))
            }
        };
        *self = Worker::start();
        violation.program = sample.both(sample.compile_erased);
        Verdict::Broken(violation)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It may have ended already.
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

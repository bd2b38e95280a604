//! Compares machine code with a reference evaluator on generated programs. See docs/testing.md.

mod choices;
mod compiled;
mod folder;
mod generator;
mod kernels;
mod properties;
mod reference;
mod sample;
mod shrink;
mod splicer;
mod worker;

use choices::Choices;
use libtest_mimic::{Arguments, Failed, Trial};
use properties::{Verdict, Violation};
use sample::Sample;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use worker::{Request, Worker};

const PROGRAMS_BETWEEN_REPORTS: u64 = 5000;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Source {
    Typed,
    Spliced,
    Loops,
}

impl Source {
    /// `None` for the splicer, whose programs are shrunk as text only.
    fn generator(self) -> Option<fn(&mut Choices) -> Sample> {
        match self {
            Source::Typed => Some(generator::sample),
            Source::Loops => Some(kernels::sample),
            Source::Spliced => None,
        }
    }
}

fn main() {
    if std::env::args().any(|argument| argument == worker::FLAG) {
        return worker::serve();
    }
    let trial = |name, source, programs| {
        let programs = setting("WORRA_RANDOM_PROGRAMS", programs);
        Trial::test(name, move || try_seeds(source, setting("WORRA_RANDOM_SEED", 0), programs))
    };
    let trials = vec![
        trial("typed_programs_keep_the_promises", Source::Typed, 400),
        trial("spliced_programs_keep_the_promises", Source::Spliced, 400),
        trial("loops_fail_where_they_must", Source::Loops, 100),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

/// Goes through the seeds from `first` until so many programs have been judged. Skipped ones do not count.
fn try_seeds(source: Source, first: u64, programs: u64) -> Result<(), Failed> {
    let shown = setting("WORRA_RANDOM_SHOWN", 1) as usize;
    let mut worker = Worker::start();
    let mut totals: BTreeMap<&str, u64> = BTreeMap::new();
    let mut broken: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    let mut count = |what, amount: bool| *totals.entry(what).or_default() += u64::from(amount);
    let mut seed = first;
    let mut judged = 0;
    while judged < programs {
        let (sample, verdict) = worker.judge(&Request::Seed(source, seed));
        seed += 1;
        match verdict {
            Verdict::Skipped if seed - first - judged > 20 + judged / 5 => {
                return Err("too many programs were skipped".into());
            }
            Verdict::Skipped => {
                count("were skipped", true);
                continue;
            }
            Verdict::Held(coverage) => {
                count("agreed in every compilation", true);
                count("of those agreed with the evaluator", coverage.was_evaluated);
                count("of those failed at the same place", coverage.fails);
                count("of those kept their result when erased", coverage.was_erased);
                count("of those were static and ran no check", coverage.is_static);
            }
            Verdict::Broken(violation) => {
                let earlier = broken.entry(violation.claim.clone()).or_default();
                println!("{source:?} seed {} breaks the claim that {}", seed - 1, violation.claim);
                if earlier.len() < shown {
                    let Violation { details, program, .. } = shrink::smallest(&mut worker, source, &sample, violation);
                    println!("{details}\n\n{program}");
                }
                earlier.push(seed - 1);
            }
        }
        judged += 1;
        if judged % PROGRAMS_BETWEEN_REPORTS == 0 {
            let failures: usize = broken.values().map(Vec::len).sum();
            println!("{source:?} seeds {first}..{seed}: {judged} programs, of which {failures} broke a claim");
        }
    }
    println!("\n{source:?} seeds {first}..{seed}:");
    totals.iter().filter(|total| *total.1 > 0).for_each(|(what, amount)| println!("{amount:>10} {what}"));
    let describe = |(claim, seeds): (&String, &Vec<u64>)| {
        format!("{} broke the claim that {claim}, first {:?}\n", seeds.len(), &seeds[..seeds.len().min(8)])
    };
    if broken.is_empty() { Ok(()) } else { Err(broken.iter().map(describe).collect::<String>().into()) }
}

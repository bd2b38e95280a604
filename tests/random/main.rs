//! Compares machine code with a reference evaluator on generated programs. See docs/testing.md.

mod choices;
mod generator;
mod kernels;
mod properties;
mod reference;
mod worker;

use choices::Choices;
use generator::Sample;
use libtest_mimic::{Arguments, Failed, Trial};
use properties::{Verdict, Violation};
use std::collections::BTreeMap;
use std::ops::Range;
use worker::Worker;

type Generate = fn(&mut Choices) -> Sample;

fn main() {
    if std::env::args().any(|argument| argument == worker::FLAG) {
        return worker::serve();
    }
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"));
    let (first, count) = (setting("WORRA_RANDOM_SEED", 0), setting("WORRA_RANDOM_PROGRAMS", 400));
    let trials = vec![
        Trial::test("generated_programs_keep_the_promises", move || try_seeds(first..first + count, generator::sample)),
        Trial::test("generated_loops_fail_where_they_must", move || {
            try_seeds(first..first + count / 4, kernels::sample)
        }),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

/// Shrinks and shows the first program that breaks each claim.
fn try_seeds(seeds: Range<u64>, generate: Generate) -> Result<(), Failed> {
    let mut worker = Worker::start();
    let mut totals: BTreeMap<&str, u64> = BTreeMap::new();
    let mut broken: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    let mut count = |what, amount: u64| *totals.entry(what).or_default() += amount;
    for seed in seeds.clone() {
        let mut choices = Choices::random(seed);
        match worker.judge(&generate(&mut choices)) {
            Verdict::Skipped => count("skipped", 1),
            Verdict::Held(coverage) => {
                count("agreed at every level", 1);
                count("failed at the same place", coverage.fails.into());
                count("kept their result when erased", coverage.was_erased.into());
                count("were static and ran no check", coverage.is_static.into());
            }
            Verdict::Broken(violation) => {
                let earlier = broken.entry(violation.claim.clone()).or_default();
                if earlier.is_empty() {
                    let Violation { claim, details, program } = shrink(&mut worker, generate, choices, violation);
                    println!("\nseed {seed} breaks the claim that {claim}\n{details}\n\n{program}");
                }
                earlier.push(seed);
            }
        }
    }
    println!("\nseeds {seeds:?}:");
    totals.iter().for_each(|(what, amount)| println!("{amount:>10} {what}"));
    if totals.get("skipped").is_some_and(|&skipped| skipped > 10 + seeds.count() as u64 / 10) {
        return Err("too many programs were skipped".into());
    }
    let describe = |(claim, seeds): (&String, &Vec<u64>)| {
        format!("{} broke the claim that {claim}, first {:?}\n", seeds.len(), &seeds[..seeds.len().min(8)])
    };
    if broken.is_empty() { Ok(()) } else { Err(broken.iter().map(describe).collect::<String>().into()) }
}

fn shrink(worker: &mut Worker, generate: Generate, choices: Choices, mut smallest: Violation) -> Violation {
    let mut tried = std::collections::HashSet::new();
    choices.shrink(generate, |sample| {
        if !tried.insert(sample.clone()) {
            return false;
        }
        match worker.judge(&sample) {
            Verdict::Broken(violation) if violation.claim == smallest.claim => {
                smallest = violation;
                true
            }
            _ => false,
        }
    });
    smallest
}

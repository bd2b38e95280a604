//! The programs that the splicer starts from.

use super::outline::Outline;
use crate::sample::{self, FILE_MARK};
use std::sync::LazyLock;

const SEEDS: &str = include_str!("seeds.cases");
const TESTS: [&str; 13] = [
    include_str!("../../programs/basics.cases"),
    include_str!("../../programs/checked_by_default.cases"),
    include_str!("../../programs/checker.cases"),
    include_str!("../../programs/collector.cases"),
    include_str!("../../programs/flow.cases"),
    include_str!("../../programs/generics.cases"),
    include_str!("../../programs/library.cases"),
    include_str!("../../programs/narrowing.cases"),
    include_str!("../../programs/optimiser.cases"),
    include_str!("../../programs/runtime_casts.cases"),
    include_str!("../../programs/soundness.cases"),
    include_str!("../../programs/types.cases"),
    include_str!("../../programs/unions.cases"),
];
/// A mutated program must not touch the machine, and must print the same each time.
const OUTSIDE_WORLD: [&str; 2] = ["IO.", "Sys."];

pub struct Entry {
    pub program: String,
    /// Of the main file, with which the program starts.
    pub outline: Outline,
}

static CORPUS: LazyLock<[Vec<Entry>; 2]> =
    LazyLock::new(|| [entries(SEEDS).collect(), TESTS.into_iter().flat_map(entries).collect()]);

pub fn pick(random: &mut fastrand::Rng) -> &'static Entry {
    let entries = &CORPUS[usize::from(random.u32(..100) < 40)];
    &entries[random.usize(..entries.len())]
}

fn entries(cases: &str) -> impl Iterator<Item = Entry> {
    cases.split("=== ").skip(1).filter_map(|case| {
        let (head, body) = case.split_once('\n')?;
        if head.contains("grift") || OUTSIDE_WORLD.iter().any(|module| body.contains(module)) {
            return None;
        }
        let program = code(body);
        let outline = Outline::of(sample::files(&program)[0].1);
        (!outline.items.is_empty()).then_some(Entry { program, outline })
    })
}

/// A case without its comments and its expected outcome. Counts that only make it run long are cut to one digit.
fn code(case: &str) -> String {
    let mut is_code = true;
    let mut code = String::new();
    for line in case.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if line.starts_with("--- ") {
            is_code = line.starts_with(FILE_MARK);
        }
        if is_code {
            code.extend([line.split("  # ").next().unwrap_or(line), "\n"]);
        }
    }
    let is_count = |word: &str| word.ends_with("00") && word.replace('_', "").parse::<u32>().is_ok();
    super::words(&code).map(|word| if is_count(word) { "7" } else { word }).collect()
}

//! Makes a failing program as small as it can be while it breaks the same claim.

use crate::Source;
use crate::choices::Choices;
use crate::properties::{Verdict, Violation};
use crate::sample::{self, FILE_MARK, Sample};
use crate::splicer::outline::{Outline, replaced};
use crate::worker::{HANG_CLAIM, Request, Worker};
use std::collections::HashSet;
use std::ops::Range;

/// `found` is the sample of a seed, which is its `variation`.
pub fn smallest(worker: &mut Worker, source: Source, found: &Sample, mut smallest: Violation) -> Violation {
    if smallest.claim == HANG_CLAIM {
        return smallest;
    }
    let variation = found.variation;
    let mut text = smallest.program.clone();
    let mut tried = HashSet::new();
    let mut still_fails = |sample: Sample| {
        let verdict = tried.insert(sample.clone()).then(|| worker.judge(&Request::Sample(sample)).1);
        match verdict {
            Some(Verdict::Broken(violation)) if violation.claim == smallest.claim => {
                smallest = violation;
                true
            }
            _ => false,
        }
    };
    if still_fails(Sample::plain(text.clone(), variation)) {
        let mut next = 0;
        loop {
            let candidates = smaller_programs(&text);
            let mut order = (0..candidates.len()).map(|offset| (next + offset) % candidates.len());
            match order.find(|&index| still_fails(Sample::plain(candidates[index].clone(), variation))) {
                Some(index) => next = index,
                None => break,
            }
            text = candidates[next].clone();
        }
    } else if let Some(generate) = source.generator() {
        // The claim rests on what the generator knows of the program, so only the generator may change it.
        let mut choices = Choices::random(variation);
        generate(&mut choices);
        choices.shrink(generate, |sample| still_fails(Sample { variation, ..sample }));
    }
    smallest
}

fn smaller_programs(program: &str) -> Vec<String> {
    let mut smaller: Vec<String> =
        program.rfind(FILE_MARK).map(|last| program[..last].to_owned()).into_iter().collect();
    for (index, (_, text)) in sample::files(program).into_iter().enumerate() {
        let shorter = cuts(text).into_iter().filter(|(range, new)| new.len() < range.len());
        smaller.extend(shorter.map(|(range, new)| sample::with_file(program, index, &replaced(text, range, &new))));
    }
    smaller
}

/// Edits of a file, the boldest first.
fn cuts(text: &str) -> Vec<(Range<usize>, String)> {
    let outline = Outline::of(text);
    let mut cuts: Vec<_> = outline.items.iter().rev().map(|item| (item.range.clone(), String::new())).collect();
    cuts.extend(outline.removable.iter().map(|range| (range.clone(), String::new())));
    let sites = outline.expressions.iter().map(|site| (site, "0")).chain(outline.types.iter().map(|site| (site, "?")));
    for (site, simplest) in sites {
        cuts.push((site.range.clone(), simplest.into()));
        for part in &site.parts {
            let part = &text[part.clone()];
            cuts.push((site.range.clone(), if part.contains(' ') { format!("({part})") } else { part.into() }));
        }
    }
    let mut open = Vec::new();
    for (position, bracket) in text.match_indices(['(', ')']) {
        match bracket {
            "(" => open.push(position),
            _ => cuts.extend(open.pop().map(|start| (start..position + 1, text[start + 1..position].into()))),
        }
    }
    cuts
}

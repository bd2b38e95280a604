//! The configurations of a program: its text with some annotations, or parts of them, replaced by the unknown type.

use std::collections::BTreeSet;
use std::ops::Range;

/// A part of the annotations that can be replaced.
#[derive(Clone, Debug)]
pub struct Part {
    /// More than one where annotations can only go together.
    pub ranges: Vec<Range<usize>>,
    /// How many type constructors go with it, those of `parts` aside.
    pub weight: usize,
    pub parts: Vec<Part>,
}

pub struct Space<'a> {
    text: &'a str,
    unknown: &'a str,
    /// Each part stands directly before its own parts.
    parts: Vec<Flat>,
}

struct Flat {
    ranges: Vec<Range<usize>>,
    weight: usize,
    /// The index after the last of its own parts.
    end: usize,
}

/// Whether each part is kept. The parts of a replaced part are replaced.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Configuration(Vec<bool>);

impl<'a> Space<'a> {
    pub fn new(text: &'a str, unknown: &'a str, annotations: Vec<Part>) -> Self {
        fn flatten(part: Part, flat: &mut Vec<Flat>) {
            let index = flat.len();
            flat.push(Flat { ranges: part.ranges, weight: part.weight, end: 0 });
            part.parts.into_iter().for_each(|inner| flatten(inner, flat));
            flat[index].end = flat.len();
        }
        let mut parts = Vec::new();
        annotations.into_iter().for_each(|part| flatten(part, &mut parts));
        Space { text, unknown, parts }
    }

    /// Every configuration if there are at most `samples`, else that many, spread evenly over precision.
    /// The most precise come first, so the first is the program as written.
    pub fn choose(&self, samples: usize, seed: u64) -> Vec<Configuration> {
        let mut chosen = self.all(samples).unwrap_or_else(|| self.sample(samples, seed));
        chosen.sort_by_key(|configuration| std::cmp::Reverse(self.weight(configuration)));
        chosen
    }

    pub fn typed_percent(&self, configuration: &Configuration) -> f64 {
        match self.weight(&self.as_written()) {
            0 => 100.0,
            whole => 100.0 * self.weight(configuration) as f64 / whole as f64,
        }
    }

    pub fn source(&self, configuration: &Configuration) -> String {
        let replaced = self.parts.iter().zip(&configuration.0).filter(|(_, kept)| !**kept);
        let mut ranges: Vec<_> = replaced.flat_map(|(part, _)| &part.ranges).collect();
        ranges.sort_by_key(|range| (range.start, std::cmp::Reverse(range.end)));
        let mut source = String::new();
        let mut copied = 0;
        for range in ranges {
            if range.start >= copied {
                let before = &self.text[copied..range.start];
                let after = &self.text[range.end..];
                // `Dyn` must not run into a word that a parenthesis kept apart.
                let before_gap = if before.ends_with(|last: char| last.is_alphanumeric()) { " " } else { "" };
                let after_gap = if after.starts_with(|first: char| first.is_alphanumeric()) { " " } else { "" };
                source.extend([before, before_gap, self.unknown, after_gap]);
                copied = range.end;
            }
        }
        source + &self.text[copied..]
    }

    fn as_written(&self) -> Configuration {
        Configuration(vec![true; self.parts.len()])
    }

    fn weight(&self, configuration: &Configuration) -> usize {
        self.kept_weight(configuration, 0..self.parts.len())
    }

    fn kept_weight(&self, configuration: &Configuration, parts: Range<usize>) -> usize {
        parts.filter(|index| configuration.0[*index]).map(|index| self.parts[index].weight).sum()
    }

    fn all(&self, limit: usize) -> Option<Vec<Configuration>> {
        let mut all = vec![self.as_written()];
        for (index, part) in self.parts.iter().enumerate() {
            let mut without: Vec<_> = all.iter().filter(|configuration| configuration.0[index]).cloned().collect();
            without.iter_mut().for_each(|configuration| configuration.0[index..part.end].fill(false));
            all.append(&mut without);
            if all.len() > limit {
                return None;
            }
        }
        Some(all)
    }

    fn sample(&self, samples: usize, seed: u64) -> Vec<Configuration> {
        let mut random = fastrand::Rng::with_seed(seed);
        let whole = self.weight(&self.as_written());
        let mut chosen = BTreeSet::from([self.as_written()]);
        let even = (0..samples - 1).map(|step| whole * step / (samples - 1));
        // Near either end a precision has few configurations, so the repeats there are made up for elsewhere.
        let spare: Vec<_> = (0..20 * samples).map(|_| random.usize(0..whole)).collect();
        for target in even.chain(spare) {
            if chosen.len() < samples {
                chosen.insert(self.reduce_to(target, &mut random));
            }
        }
        chosen.into_iter().collect()
    }

    /// Replaces parts in a random order, except those that would take the weight below `target`.
    fn reduce_to(&self, target: usize, random: &mut fastrand::Rng) -> Configuration {
        let mut configuration = self.as_written();
        let mut spare = self.weight(&configuration) - target;
        let mut order: Vec<_> = (0..self.parts.len()).collect();
        random.shuffle(&mut order);
        for index in order {
            let parts = index..self.parts[index].end;
            if let Some(left) = spare.checked_sub(self.kept_weight(&configuration, parts.clone())) {
                configuration.0[parts].fill(false);
                spare = left;
            }
        }
        configuration
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(range: Range<usize>, parts: Vec<Part>) -> Part {
        Part { ranges: vec![range], weight: 1, parts }
    }

    #[test]
    fn a_small_space_is_listed_whole() {
        let pair = part(4..10, vec![part(5..6, vec![]), part(8..9, vec![])]);
        let space = Space::new("x : (A, B)", "?", vec![pair]);
        let sources: Vec<_> = space.choose(5, 0).iter().map(|configuration| space.source(configuration)).collect();
        assert_eq!(sources, ["x : (A, B)", "x : (?, B)", "x : (A, ?)", "x : (?, ?)", "x : ?"]);
    }

    #[test]
    fn a_sample_is_even_in_precision_and_follows_its_seed() {
        let text = "T ".repeat(100);
        let space = Space::new(&text, "?", (0..100).map(|index| part(2 * index..2 * index + 1, vec![])).collect());
        let percents: Vec<_> = space.choose(5, 7).iter().map(|chosen| space.typed_percent(chosen)).collect();
        assert_eq!(percents, [100.0, 75.0, 50.0, 25.0, 0.0]);
        assert_eq!(space.choose(5, 7), space.choose(5, 7));
        assert_ne!(space.choose(5, 7), space.choose(5, 8));
    }
}

//! The random choices that make a program. Any choices make a well-typed program, and fewer or smaller ones make a
//! simpler one, so a failure is shrunk by editing its choices.

use std::collections::VecDeque;

/// The choices of one item, statement, expression or type. Editing one leaves the meaning of the others alone.
#[derive(Clone, Default)]
struct Part {
    own: VecDeque<usize>,
    inner: VecDeque<Part>,
}

pub struct Choices {
    /// For each part that is being generated, outermost first: what was chosen, and what is left to replay.
    open: Vec<(Part, Part)>,
    /// Without it, a choice that is not replayed is 0.
    random: Option<fastrand::Rng>,
}

impl Choices {
    pub fn random(seed: u64) -> Choices {
        Choices { open: vec![Default::default()], random: Some(fastrand::Rng::with_seed(seed)) }
    }

    /// An index into `weights`. The first alternative should be the simplest, and must be possible.
    pub fn weighted(&mut self, weights: &[u32]) -> usize {
        let (made, planned) = self.open.last_mut().expect("the whole program is open");
        let choice = match (planned.own.pop_front(), &mut self.random) {
            (Some(planned), _) if weights.get(planned).is_some_and(|&weight| weight > 0) => planned,
            (None, Some(random)) => {
                let mut point = random.u32(..weights.iter().sum::<u32>());
                let is_hit = |&weight: &u32| point.checked_sub(weight).map(|rest| point = rest).is_none();
                weights.iter().position(is_hit).unwrap_or(0)
            }
            _ => 0,
        };
        made.own.push_back(choice);
        choice
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.weighted(&[100 - chance, chance]) == 1
    }

    pub fn among<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.weighted(&vec![1; options.len()])].clone()
    }

    pub fn start_part(&mut self) {
        let planned = self.open.last_mut().and_then(|outer| outer.1.inner.pop_front());
        self.open.push((Part::default(), planned.unwrap_or_default()));
    }

    pub fn end_part(&mut self) {
        let (made, _) = self.open.pop().expect("a part is open");
        self.open.last_mut().expect("the whole program is open").0.inner.push_back(made);
    }

    /// Looks for ever simpler choices whose program `still_fails`.
    pub fn shrink<T>(mut self, generate: fn(&mut Choices) -> T, mut still_fails: impl FnMut(T) -> bool) {
        let mut best = self.open.remove(0).0;
        let mut next = 0;
        let mut tried_in_vain = 0;
        loop {
            let edits = best.edits();
            let simpler = edits.iter().cycle().skip(next).take(edits.len()).find_map(|planned| {
                let mut replay = Choices { open: vec![(Part::default(), planned.clone())], random: None };
                let program = generate(&mut replay);
                let made = replay.open.remove(0).0;
                tried_in_vain += 1;
                (made.size() < best.size() && still_fails(program)).then_some(made)
            });
            let Some(simpler) = simpler else { return };
            (best, next, tried_in_vain) = (simpler, (next + tried_in_vain - 1) % edits.len(), 0);
        }
    }
}

impl Part {
    /// The number of choices, and then their sum.
    fn size(&self) -> (usize, usize) {
        let own = (self.own.len(), self.own.iter().sum());
        self.inner.iter().map(Part::size).fold(own, |sum, inner| (sum.0 + inner.0, sum.1 + inner.1))
    }

    /// Simpler versions of this part, the boldest first.
    fn edits(&self) -> Vec<Part> {
        let edited = |edit: &dyn Fn(&mut Part)| {
            let mut part = self.clone();
            edit(&mut part);
            part
        };
        let mut edits = vec![Part::default()];
        edits.extend(self.inner.iter().flat_map(|inner| std::iter::once(inner).chain(&inner.inner)).cloned());
        edits.extend((0..self.inner.len()).rev().map(|index| edited(&|part| _ = part.inner.remove(index))));
        for (index, inner) in self.inner.iter().enumerate() {
            edits.extend(inner.edits().iter().map(|simpler| edited(&|part| part.inner[index] = simpler.clone())));
        }
        let chosen = (0..self.own.len()).filter(|&index| self.own[index] > 0);
        edits.extend(chosen.map(|index| edited(&|part| part.own[index] = 0)));
        edits
    }
}

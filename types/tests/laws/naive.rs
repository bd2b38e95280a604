//! The twin of the emptiness search: it has no cache, no normal form and no shortcut, and it finds a value.

use crate::term::{LABELS, Term};
use crate::value::{Value, scalars};
use std::collections::BTreeSet;

/// Terms that a value must be in (`true`) or outside.
type Demands = BTreeSet<(Term, bool)>;

/// A value of a static term, if there is one. `Err` if finding out takes too long.
pub fn inhabitant(term: &Term) -> Result<Option<Value>, ()> {
    let mut search = Search { open: Vec::new(), fuel: 200_000 };
    let found = search.value(&[(term.clone(), true)].into());
    if search.fuel == 0 { Err(()) } else { Ok(found) }
}

struct Search {
    /// A smallest value has no part that meets the same demands.
    open: Vec<Demands>,
    fuel: u32,
}

/// What one position of a product must be.
#[derive(Clone, Default)]
struct Slot {
    demands: Demands,
    needs_value: bool,
}

impl Search {
    fn value(&mut self, demands: &Demands) -> Option<Value> {
        if self.open.contains(demands) {
            return None;
        }
        self.open.push(demands.clone());
        let found = self.expand(demands.iter().cloned().collect(), Vec::new());
        self.open.pop();
        found
    }

    fn expand(&mut self, mut waiting: Vec<(Term, bool)>, mut literals: Vec<(Term, bool)>) -> Option<Value> {
        self.fuel = self.fuel.checked_sub(1)?;
        let Some((term, inside)) = waiting.pop() else { return self.satisfy(&literals) };
        match (&term, inside) {
            (Term::Any, true) | (Term::Empty, false) => {}
            (Term::Any, false) | (Term::Empty, true) => return None,
            (Term::And(a, b), true) | (Term::Or(a, b), false) => {
                waiting.extend([a, b].map(|t| (Term::clone(t), inside)))
            }
            (Term::Or(a, b), true) | (Term::And(a, b), false) => {
                let mut with =
                    |t: &Term| self.expand([&waiting[..], &[(t.clone(), inside)]].concat(), literals.clone());
                return with(a).or_else(|| with(b));
            }
            (Term::Not(a), _) => waiting.push((Term::clone(a), !inside)),
            (Term::Recursive(body), _) => waiting.push((body.unfolded(&term), inside)),
            _ => literals.push((term, inside)),
        }
        self.expand(waiting, literals)
    }

    fn satisfy(&mut self, literals: &[(Term, bool)]) -> Option<Value> {
        let Some((kind, _)) = literals.iter().find(|literal| literal.1) else { return Some(Value::Null) };
        let length = |term: &Term| if let Term::Tuple(parts) = term { parts.len() } else { 0 };
        let is_alike =
            |term: &Term| std::mem::discriminant(term) == std::mem::discriminant(kind) && length(term) == length(kind);
        let side = |inside| literals.iter().filter(move |literal| literal.1 == inside).map(|literal| &literal.0);
        if !matches!(kind, Term::Tuple(_) | Term::Cons(..) | Term::Record(..) | Term::Arrow(..)) {
            return scalars()
                .into_iter()
                .find(|value| literals.iter().all(|(term, inside)| value.is_in(term) == *inside));
        }
        if !side(true).all(is_alike) {
            return None;
        }
        let (positive, negative): (Vec<&Term>, Vec<&Term>) =
            (side(true).collect(), side(false).filter(|t| is_alike(t)).collect());
        if let Term::Arrow(..) = kind {
            let pairs = negative.iter().map(|arrow| {
                let Term::Arrow(domain, result) = arrow else { unreachable!() };
                self.call(&positive, [(Term::clone(domain), true)].into(), [(Term::clone(result), false)].into())
            });
            return pairs.collect::<Option<_>>().map(Value::Function);
        }
        let mut slots = vec![Slot::default(); positions(kind).len()];
        for (slot, (term, optional)) in positive.iter().flat_map(|term| positions(term).into_iter().enumerate()) {
            slots[slot].demands.insert((term, true));
            slots[slot].needs_value |= !optional;
        }
        let mut parts = self.product(slots, &negative)?;
        Some(match kind {
            Term::Tuple(_) => Value::Tuple(parts.into_iter().flatten().collect()),
            Term::Cons(..) => Value::Cons(parts[0].take()?.into(), parts[1].take()?.into()),
            _ => Value::Record(parts),
        })
    }

    /// Tries every position at which to differ from each negative.
    fn product(&mut self, slots: Vec<Slot>, negatives: &[&Term]) -> Option<Vec<Option<Value>>> {
        self.fuel = self.fuel.checked_sub(1)?;
        let Some((negative, rest)) = negatives.split_first() else {
            return slots
                .iter()
                .map(|slot| if slot.needs_value { self.value(&slot.demands).map(Some) } else { Some(None) })
                .collect();
        };
        positions(negative).into_iter().enumerate().find_map(|(index, (term, optional))| {
            let mut slots = slots.clone();
            slots[index].demands.insert((term, false));
            slots[index].needs_value |= optional;
            self.product(slots, rest)
        })
    }

    /// An argument and an outcome that meet the demands, and that each of the arrows allows.
    fn call(&mut self, arrows: &[&Term], argument: Demands, result: Demands) -> Option<(Value, Option<Value>)> {
        let Some((Term::Arrow(domain, promised), rest)) = arrows.split_first() else {
            let may_refuse = result.iter().all(|demand| !demand.1);
            return Some((self.value(&argument)?, if may_refuse { None } else { Some(self.value(&result)?) }));
        };
        let with =
            |demands: &Demands, term: &Term, inside| demands.iter().cloned().chain([(term.clone(), inside)]).collect();
        self.call(rest, with(&argument, domain, false), result.clone())
            .or_else(|| self.call(rest, argument, with(&result, promised, true)))
    }
}

/// The type at each position of a product, and whether the position may be missing.
fn positions(term: &Term) -> Vec<(Term, bool)> {
    match term {
        Term::Tuple(parts) => parts.iter().map(|part| (part.clone(), false)).collect(),
        Term::Cons(head, tail) => vec![(Term::clone(head), false), (Term::clone(tail), false)],
        Term::Record(fields, open) => {
            let unnamed = (if *open { Term::Any } else { Term::Empty }, true);
            (0..LABELS.len()).map(|index| fields.get(index).cloned().flatten().unwrap_or(unnamed.clone())).collect()
        }
        _ => unreachable!("only products have positions"),
    }
}

//! The element types of arrays and maps.
//!
//! `[|1|]` cast to `Array(Int) | Array(Int | String) | Array(Char)` may be in the first two members. Writing `"s"`
//! leaves the second.

use super::value::{Column, Member, Value};
use super::{Evaluator, Outcome, Scope, Stop};
use worra_frontend::check::notes::{Probe, Selector};
use worra_frontend::source::Span;
use worra_types::Type;

impl Evaluator<'_> {
    pub(super) fn new_container(&mut self, columns: Vec<(Type, Vec<Value>)>) -> usize {
        let member = columns.iter().map(|&(t, _)| (self.types.lower(t), self.types.promise(t))).collect();
        self.possible.push(vec![member]);
        self.cast_to.push(Type::ANY);
        self.containers.push(columns.into_iter().map(|(_, items)| Column { items }).collect());
        self.containers.len() - 1
    }

    /// The members of a type that are of the container's kind.
    fn members_of(&mut self, container: usize, t: Type) -> Vec<Member> {
        let view = self.types.view(t);
        match self.containers[container].len() {
            1 => view.arrays.iter().map(|&element| vec![element]).collect(),
            _ => view.maps.iter().map(|&(key, value)| vec![key, value]).collect(),
        }
    }

    /// Those of the container's possible types that are in `t`.
    pub(super) fn members_within(&mut self, container: usize, t: Type) -> Vec<Member> {
        let mut possible = self.possible[container].clone();
        possible.retain(|own| {
            let own = self.type_as(container, own);
            self.types.is_subtype(own, t)
        });
        possible
    }

    /// The container's type if it has these bounds. Its casts add what they negated.
    fn type_as(&mut self, container: usize, member: &Member) -> Type {
        let bounded = match member[..] {
            [key, value] => self.types.map_between(key, value),
            _ => self.types.array_between(member[0]),
        };
        self.types.intersection(bounded, self.cast_to[container])
    }

    /// What is read from a container, which may promise less of a function than the annotation does at this instance.
    pub(super) fn as_expected(&mut self, item: Value, expected: Type, blame: Span) -> Outcome<Value> {
        let array = self.types.array(expected);
        let held = self.types.array_element(array);
        if self.types.is_subtype(held, expected) { Ok(item) } else { self.cast(item, expected, blame) }
    }

    fn meet(&mut self, own: &Member, wanted: &Member) -> Option<Member> {
        let column = |(own, wanted): (&(Type, Type), &(Type, Type))| {
            let lower = self.types.union(own.0, wanted.0);
            let upper = self.types.intersection(own.1, wanted.1);
            self.types.is_subtype(lower, upper).then_some((lower, upper))
        };
        own.iter().zip(wanted).map(column).collect()
    }

    pub(super) fn tighten(&mut self, container: usize, target: Type, blame: Span) -> Outcome<()> {
        let old = self.possible[container].clone();
        if self.members_within(container, target).len() == old.len() {
            return Ok(());
        }
        let columns = self.containers[container].clone();
        let promised = self.types.promise(target);
        self.cast_to[container] = self.types.intersection(self.cast_to[container], promised);
        let mut kept = Vec::new();
        for wanted in self.members_of(container, target) {
            for own in &old {
                let Some(member) = self.meet(own, &wanted) else { continue };
                let as_member = self.type_as(container, &member);
                if self.types.is_empty(as_member) {
                    continue;
                }
                let mut items = columns
                    .iter()
                    .zip(&member)
                    .flat_map(|(column, bounds)| column.items.iter().map(|item| (item, bounds.1)));
                if items.try_fold(true, |so_far, (item, upper)| Ok(so_far && self.passes(item, upper)?))? {
                    kept.push(member);
                }
            }
        }
        if kept.is_empty() {
            return Err(Stop::Failed(blame));
        }
        // The types change first, so that a container that holds itself is walked once.
        self.possible[container] = kept.clone();
        for (column, Column { items }) in columns.iter().enumerate() {
            let uppers: Vec<Type> = kept.iter().map(|member| member[column].1).collect();
            if old.iter().all(|own| uppers.iter().all(|&upper| self.types.is_subtype(own[column].1, upper))) {
                continue;
            }
            for index in 0..items.len() {
                let item = self.containers[container][column].items[index].clone();
                self.containers[container][column].items[index] = self.cast_for_all(item, &uppers, blame)?;
            }
        }
        Ok(())
    }

    /// A value on its way into a container, which may have been tightened.
    pub(super) fn admitted(&mut self, container: usize, column: usize, value: Value, blame: Span) -> Outcome<Value> {
        let mut kept = Vec::new();
        for member in self.possible[container].clone() {
            kept.extend(self.passes(&value, member[column].1)?.then_some(member));
        }
        let uppers: Vec<Type> = kept.iter().map(|member| member[column].1).collect();
        self.possible[container] = kept;
        self.cast_for_all(value, &uppers, blame)
    }

    /// Whether the containers in a value have the types that the probes ask for. One that may have them then does.
    pub(super) fn answers_all(&mut self, subject: &Value, probes: &[Probe], scope: Scope) -> bool {
        probes.iter().all(|probe| {
            let part = probe.path.iter().try_fold(subject.clone(), |whole, &selector| select(&whole, selector));
            let Some(Value::Array(id) | Value::Map(id)) = part else { return false };
            let wanted = self.instantiated(probe.container, scope);
            let kept = self.members_within(id, wanted);
            let passes = !kept.is_empty();
            if passes {
                self.possible[id] = kept;
            }
            passes
        })
    }
}

fn select(whole: &Value, selector: Selector) -> Option<Value> {
    match (whole, selector) {
        (Value::Tuple(parts), Selector::Element(index)) => parts.get(index as usize).cloned(),
        (Value::Cons(cell), Selector::Head) => Some(cell.0.clone()),
        (Value::Cons(cell), Selector::Tail) => Some(cell.1.clone()),
        (Value::Record(fields), Selector::Field(label)) => fields.get(&label).cloned(),
        _ => None,
    }
}

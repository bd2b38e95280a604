//! Paths through conditionals, and how their facts are joined.

use crate::check::Pass;
use crate::check::knowledge::facts::Mark;
use crate::check::knowledge::refine::{MOST_RANGES, OPEN_FACTS};
use crate::check::knowledge::terms::{Alternative, Shape, Term};
use crate::check::notes::Entry;
use crate::check::uses::coerce::Expected;
use crate::source::Span;
use crate::tree::{ExpressionId, ExpressionKind, Literal, VariableId};
use std::rc::Rc;
use worra_types::{Atom, Type};

/// A join whose union has more members than this merges those of one shape.
const LARGEST_UNION: usize = 96;
/// A join does not break a known value's type into more members than this.
const MOST_SPLINTERS: usize = 3;
const LONGEST_BRIEF_PATH: usize = 256;

/// What one way through the code has learned and written since a mark.
#[derive(Clone)]
pub(crate) struct Path {
    /// Sorted by term.
    pub facts: Rc<[(Term, Type)]>,
    pub open: Rc<[Term]>,
    pub writes: Vec<(VariableId, Term, Type)>,
    pub value: Term,
    pub value_type: Type,
}

#[derive(Clone)]
pub(crate) struct Exit {
    pub kind: ExitKind,
    pub path: Path,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExitKind {
    Return,
    Break,
    Continue,
}

impl Path {
    fn fact(&self, term: Term) -> Option<Type> {
        self.facts.binary_search_by_key(&term, |fact| fact.0).ok().map(|index| self.facts[index].1)
    }
}

impl Pass<'_> {
    pub(crate) fn conditional(&mut self, [test, yes, no]: [ExpressionId; 3], expected: Option<Expected>) -> Term {
        let condition = self.infer(test);
        let mark = self.facts.mark();
        let mut paths = Vec::new();
        for (truth, branch) in [(true, yes), (false, no)] {
            self.assume_truth(condition, truth, test);
            let implicit = matches!(self.program[branch].kind, ExpressionKind::Literal(Literal::Atom(Atom::UNIT)));
            if !implicit {
                self.note_if_skipped(mark, branch, self.program[branch].span);
            }
            let value = self.expression(branch, expected);
            paths.extend(self.leave(mark, value));
        }
        self.join(paths)
    }

    /// `&&` goes on to its next operand if one is true, and `||` if it is false. A chain of one of them is one choice.
    pub(crate) fn short_circuit(&mut self, whole: ExpressionId, goes_on: bool) -> Term {
        let mut first = whole;
        let mut others = Vec::new();
        while let (ExpressionKind::And(left, right), true) | (ExpressionKind::Or(left, right), false) =
            (&self.program[first].kind, goes_on)
        {
            if first != whole {
                self.note(first, Entry::Type(Type::ANY));
            }
            others.push(*right);
            first = *left;
        }
        let mut test = first;
        let mut value = self.infer(first);
        let start = self.facts.mark();
        let mut paths = Vec::new();
        for next in others.into_iter().rev() {
            let mark = self.facts.mark();
            self.assume_truth(value, !goes_on, test);
            paths.extend(self.brief_path_since(start, value));
            self.undo(mark);
            self.assume_truth(value, goes_on, test);
            (test, value) = (next, self.infer(next));
        }
        paths.extend(self.leave(start, value));
        self.join(paths)
    }

    pub(crate) fn note_if_skipped(&mut self, mark: Mark, branch: ExpressionId, span: Span) {
        self.facts.unreachable |= self.replaying && self.decided.skipped.contains(&branch);
        // A branch that only fails is there in case the types are wrong.
        let defensive = matches!(self.program[branch].kind, ExpressionKind::Fail(_) | ExpressionKind::Magic);
        if self.facts.unreachable && !mark.unreachable && !defensive {
            self.note(branch, Entry::Skipped(span));
        }
    }

    /// `None` if the path does not get here.
    pub(crate) fn path_since(&mut self, mark: Mark, value: Term) -> Option<Path> {
        self.path(mark, mark.trail, value)
    }

    /// For one of many exits from a long stretch of code, which must not each copy all that it has learned.
    pub(crate) fn brief_path_since(&mut self, mark: Mark, value: Term) -> Option<Path> {
        self.path(mark, mark.trail.max(self.facts.trail.len().saturating_sub(LONGEST_BRIEF_PATH)), value)
    }

    fn path(&mut self, mark: Mark, first_fact: usize, value: Term) -> Option<Path> {
        let value_type = self.type_of(value);
        if self.facts.unreachable || self.types.is_empty(value_type) {
            return None;
        }
        let mut terms: Vec<Term> = self.facts.trail[first_fact..].iter().map(|change| change.term).collect();
        let mut variables: Vec<VariableId> = self.facts.writes[mark.writes..].iter().map(|write| write.0).collect();
        terms.sort_unstable();
        terms.dedup();
        variables.sort_unstable();
        variables.dedup();
        self.steps += terms.len() as u64 / 8;
        let facts = terms.into_iter().filter_map(|term| Some((term, self.facts.fact(term)?))).collect();
        let written = |variable| {
            let term = self.bindings[&variable].term;
            (variable, term, self.type_of(term))
        };
        let writes = variables.into_iter().map(written).collect();
        let open = self.facts.open[mark.open.max(self.facts.open.len().saturating_sub(OPEN_FACTS))..].into();
        Some(Path { facts, open, writes, value, value_type })
    }

    pub(crate) fn leave(&mut self, mark: Mark, value: Term) -> Option<Path> {
        let path = self.path_since(mark, value);
        self.undo(mark);
        path
    }

    pub(crate) fn exit(&mut self, kind: ExitKind, mark: Mark, value: Term) -> Term {
        if let Some(path) = self.brief_path_since(mark, value) {
            self.exits.push(Exit { kind, path });
        }
        self.facts.unreachable = true;
        self.never()
    }

    /// Removes the exits of one kind that were taken since there were `from` of them.
    pub(crate) fn take_exits(&mut self, from: usize, kind: ExitKind) -> Vec<Path> {
        self.exits.extract_if(from.., |exit| exit.kind == kind).map(|exit| exit.path).collect()
    }

    /// Goes on after any of the paths, which all started from the current facts.
    pub(crate) fn join(&mut self, paths: Vec<Path>) -> Term {
        let mut written: Vec<VariableId> =
            paths.iter().flat_map(|path| path.writes.iter().map(|write| write.0)).collect();
        written.sort_unstable();
        written.dedup();
        for variable in written {
            let before = self.bindings[&variable].term;
            let before_type = self.type_of(before);
            let last_value = |path: &Path| match path.writes.iter().find(|write| write.0 == variable) {
                Some(write) => (write.1, write.2),
                None => (before, path.fact(before).unwrap_or(before_type)),
            };
            let joined = self.choice(&paths, paths.iter().map(last_value).collect());
            self.rebind(variable, joined);
        }
        self.join_facts(&paths);
        self.choice(&paths, paths.iter().map(|path| (path.value, path.value_type)).collect())
    }

    pub(crate) fn choice(&mut self, paths: &[Path], values: Vec<(Term, Type)>) -> Term {
        let Some(&(first, _)) = values.first() else { return self.never() };
        // An older term's facts are joined with all the others.
        if values.iter().all(|value| value.0 == first) {
            return first;
        }
        let base = self.joined_type(&values.iter().map(|value| value.1).collect::<Vec<_>>());
        let alternative = |(path, value): (&Path, &(Term, Type))| Alternative {
            facts: path.facts.clone(),
            open: path.open.clone(),
            value: value.0,
            value_type: value.1,
        };
        let alternatives = paths.iter().zip(&values).map(alternative).collect();
        self.terms.fresh(Shape::Choice(alternatives), base)
    }

    pub(crate) fn join_facts(&mut self, paths: &[Path]) {
        let Some((first, others)) = paths.split_first() else {
            self.facts.unreachable = true;
            return;
        };
        for &(term, fact) in first.facts.iter() {
            let on_each_path = others.iter().map(|path| path.fact(term)).chain([Some(fact)]);
            let Some(facts) = on_each_path.collect::<Option<Vec<Type>>>() else { continue };
            let base = self.terms[term].base;
            let before = self.facts.fact(term).unwrap_or(base);
            // Such a union doubles with each test of two fields. The open fact that led to it says the same.
            let is_declared = base != Type::ANY && !self.types.is_gradual(base);
            let has_splintered = is_declared && self.types.size(before) > self.types.size(base).max(1);
            let members: usize = facts.iter().map(|&fact| self.types.size(fact)).sum();
            let differ = facts.iter().any(|&other| other != fact);
            if has_splintered && differ && members > self.types.size(before).max(MOST_SPLINTERS) {
                continue;
            }
            let joined = self.joined_type(&facts);
            let splinters = !others.is_empty()
                && before != Type::ANY
                && self.types.size(joined) > self.types.size(before).max(MOST_SPLINTERS);
            if !splinters && (before == Type::ANY || !self.types.is_subtype(before, joined)) {
                self.set_fact(term, joined);
            }
        }
        let shared = first.open.iter().filter(|open| others.iter().all(|path| path.open.contains(open)));
        self.facts.open.extend(shared);
    }

    pub(crate) fn joined_type(&mut self, members: &[Type]) -> Type {
        let union = self.types.union_all(members);
        let size = self.types.size(union);
        let scatter = self.types.scatter(union);
        if scatter > MOST_RANGES && members.iter().all(|&it| self.types.scatter(it) < scatter) {
            return self.whole_kinds(union);
        }
        if size <= LARGEST_UNION || members.iter().any(|&member| self.types.size(member) >= size) {
            return union;
        }
        // Many small members are as the program wrote them; a few large ones are a union that keeps doubling.
        if size <= 2 * members.len() {
            return union;
        }
        self.coarsened = true;
        if let Some(lists) = self.as_uniform_lists(union) {
            return lists;
        }
        let merged = self.types.coarsen(union);
        if self.types.size(merged) <= LARGEST_UNION {
            return merged;
        }
        self.whole_kinds(merged)
    }

    /// `List(A)` for a union of lists of one kind of item, the empty list among them. Merging their cells instead would
    /// keep a type for each length.
    fn as_uniform_lists(&mut self, union: Type) -> Option<Type> {
        let lists = self.types.list(Type::ANY);
        if self.types.is_gradual(union)
            || !self.types.is_subtype(Type::NIL, union)
            || !self.types.is_subtype(union, lists)
        {
            return None;
        }
        let item = self.types.list_element(union);
        let kinds = self.types.kinds(item);
        (self.types.size(kinds) == 1).then(|| self.types.list(item))
    }

    fn whole_kinds(&mut self, union: Type) -> Type {
        self.coarsened = true;
        let kinds = self.types.kinds(union);
        if self.types.is_gradual(union) { self.types.intersection(Type::UNKNOWN, kinds) } else { kinds }
    }
}

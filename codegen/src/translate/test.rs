//! Emits type tests and switches.

use super::function::Translator;
use super::plan::{Part, Plan};
use crate::build::Label;
use crate::low::*;
use std::collections::BTreeMap;
use worra_runtime::abi::{self, literal};
use worra_runtime::image::Slot;
use worra_types::{Singleton, Type};

/// More words than this are told apart by a switch.
const MAX_COMPARISONS: usize = 4;

impl Translator<'_, '_> {
    /// Whether a tagged value of type `known` is in `target`.
    pub fn test(&mut self, value: Value, known: Type, target: Type) -> Value {
        let Some(plan) = self.context.plan(known, target) else {
            return self.deep_test(value, target);
        };
        let passes = if is_flat(&plan) { self.flat_condition(&plan, value) } else { self.outcome(&plan, value) };
        self.audit_plan(value, target, passes);
        passes
    }

    /// Follows a plan, and gives its outcome as a condition.
    fn outcome(&mut self, plan: &Plan, value: Value) -> Value {
        let [yes, no, done] = [(); 3].map(|()| self.builder.label());
        self.follow(plan, value, yes, no);
        let [passed, failed] = [true, false].map(|truth| self.builder.bool(truth));
        self.builder.bind(yes);
        self.builder.jump(done, &[passed]);
        self.builder.bind(no);
        self.builder.join(done, failed)
    }

    /// Asks the runtime, unless the value is the end of a list or remembers passing as the last one did. A header
    /// holds the memo of what its object has passed, and an object with a memo never changes.
    pub fn deep_test(&mut self, value: Value, target: Type) -> Value {
        let slot = Slot::PassedHeader(self.context.tables.target(target));
        let slot = self.context.tables.slot(slot);
        let passed = self.builder.bool(true);
        let [unknown, done] = [(); 2].map(|()| self.builder.label());
        if self.context.types.is_subtype(Type::NIL, target) {
            let is_nil = self.builder.equals_word(value, abi::NIL as i64);
            self.builder.leave_if(is_nil, Expect::Either, done, &[passed]);
        }
        let is_object = self.builder.is(Test::Pointer, value);
        self.builder.leave_unless(is_object, Expect::Either, unknown, &[]);
        let header = Op::Load(Access::word(abi::offset::HEADER, Region::Runtime));
        let header = self.builder.emit(header, &[value], Form::Word, Facts::INT);
        let last = self.builder.emit(Op::ReadSlot(slot, Region::Runtime), &[], Form::Word, Facts::INT);
        let is_same = self.builder.compare(Comparison::Equal, header, last);
        self.builder.leave_if(is_same, Expect::Either, done, &[passed]);
        self.builder.jump(unknown, &[]);
        self.builder.bind(unknown);
        let arguments = [value, self.target(target), self.builder.word(slot.into())];
        let answer = self.routine("remembering_test", &arguments, Facts::BOOL);
        self.builder.join(done, answer)
    }

    /// For a plan that `is_flat`.
    pub fn flat_condition(&mut self, plan: &Plan, value: Value) -> Value {
        match plan {
            Plan::Is(test) => self.builder.is(*test, value),
            Plan::Between(low, high) => self.builder.is_between(value, *low, *high),
            Plan::Among(words) => words.iter().fold(self.builder.bool(false), |any, word| {
                let equal = self.builder.equals_word(value, *word);
                self.builder.or(any, equal)
            }),
            Plan::Not(inner) => {
                let inner = self.flat_condition(inner, value);
                self.builder.not(inner)
            }
            Plan::All(parts) | Plan::Any(parts) => {
                let is_all = matches!(plan, Plan::All(_));
                parts.iter().fold(self.builder.bool(is_all), |whole, part| {
                    let part = self.flat_condition(part, value);
                    self.builder.condition(if is_all { Op::And } else { Op::Or }, &[whole, part])
                })
            }
            Plan::Literal(_) | Plan::Part(..) => unreachable!("the plan is flat"),
        }
    }

    /// Emits a plan as branches.
    pub fn follow(&mut self, plan: &Plan, value: Value, yes: Label, no: Label) {
        match plan {
            _ if is_flat(plan) => {
                let condition = self.flat_condition(plan, value);
                self.builder.branch(condition, Expect::Either, yes, no);
            }
            Plan::Among(words) => {
                self.builder.switch(value, &words.iter().map(|word| (*word, yes)).collect::<Vec<_>>(), no)
            }
            Plan::Literal(strings) => {
                self.switch(value, strings.iter().map(|string| (Singleton::String(*string), yes)), no)
            }
            Plan::Not(inner) => self.follow(inner, value, no, yes),
            Plan::All(parts) | Plan::Any(parts) => {
                let is_all = matches!(plan, Plan::All(_));
                for part in parts {
                    let next = self.builder.label();
                    self.follow(part, value, if is_all { next } else { yes }, if is_all { no } else { next });
                    self.builder.bind(next);
                }
                self.builder.jump(if is_all { yes } else { no }, &[]);
            }
            Plan::Part(Part::Offset(offset), facts, inner) => {
                let part = self.load(value, *offset, *facts);
                self.follow(inner, part, yes, no);
            }
            Plan::Part(Part::Field(label, is_optional), facts, inner) => {
                let found = self.find_field(value, *label);
                let is_absent = self.builder.equals_word(found, 0);
                self.builder.leave_if(is_absent, Expect::Either, if *is_optional { yes } else { no }, &[]);
                let field = self.load_found_field(value, found, *facts);
                self.follow(inner, field, yes, no);
            }
            Plan::Is(_) | Plan::Between(..) => unreachable!("the plan is not flat"),
        }
    }

    /// Of two equal cases the first counts.
    pub fn switch(
        &mut self,
        value: Value,
        cases: impl DoubleEndedIterator<Item = (Singleton, Label)>,
        otherwise: Label,
    ) {
        let mut words = BTreeMap::new();
        let mut strings = BTreeMap::new();
        for (case, label) in cases.rev() {
            match case {
                Singleton::Int(number) => words.insert(abi::int(number) as i64, label),
                Singleton::Char(character) => words.insert(abi::char(character) as i64, label),
                Singleton::Atom(atom) => words.insert(abi::atom(atom.index()) as i64, label),
                Singleton::String(string) => strings.insert(i64::from(literal::FIRST) + string.index() as i64, label),
            };
        }
        if !strings.is_empty() {
            let is_string = self.builder.is(Test::Kind(Kinds::STRING), value);
            let other = self.builder.label();
            self.builder.leave_unless(is_string, Expect::Either, other, &[]);
            let number = self.builder.emit(Op::Literal, &[value], Form::Word, Facts::INT);
            self.builder.switch(number, &Vec::from_iter(strings), otherwise);
            self.builder.bind(other);
        }
        self.builder.switch(value, &Vec::from_iter(words), otherwise);
    }
}

/// Whether a plan is one condition, with no load of a part.
pub fn is_flat(plan: &Plan) -> bool {
    match plan {
        Plan::Is(_) | Plan::Between(..) => true,
        Plan::Among(words) => words.len() <= MAX_COMPARISONS,
        Plan::Not(inner) => is_flat(inner),
        Plan::All(parts) | Plan::Any(parts) => parts.iter().all(is_flat),
        Plan::Literal(_) | Plan::Part(..) => false,
    }
}

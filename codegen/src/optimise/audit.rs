//! Turns each `Op::Audit` into a check. This comes after the last rebuild, so nothing folds the check away again.

use crate::low::*;
use crate::module::AuditSupport;
use worra_runtime::abi::{kind, offset};
use worra_runtime::routines::Effect;

pub fn expand_audits(function: &mut Function, graph: &Graph, support: &AuditSupport) {
    // A test has no site, so its audit names the nearest place before it, or else the function's first.
    let mut place = function.instructions().map(|node| node.place).find(|it| *it != Place::NONE).unwrap_or(Place::NONE);
    for &block in &graph.order {
        for value in std::mem::take(&mut function[block].body) {
            let node = function[value].clone();
            if node.place != Place::NONE {
                place = node.place;
            }
            match (node.op, node.operands.split_last()) {
                (Op::Audit(pass, claim), Some((outcome, about))) => {
                    Expansion { function, block, place, support }.check(pass, claim, about, *outcome)
                }
                _ => function[block].body.push(value),
            }
        }
    }
}

struct Expansion<'a> {
    function: &'a mut Function,
    block: BlockId,
    place: Place,
    support: &'a AuditSupport,
}

impl Expansion<'_> {
    fn check(&mut self, pass: Pass, claim: Claim, about: &[Value], outcome: Value) {
        let found = self.evaluate(claim, about);
        let agrees = match self.function[outcome].op {
            Op::Bool(true) => found,
            Op::Bool(false) => self.condition(Op::Not, &[found]),
            _ => {
                let both = self.condition(Op::And, &[found, outcome]);
                let either = self.condition(Op::Or, &[found, outcome]);
                let neither = self.condition(Op::Not, &[either]);
                self.condition(Op::Or, &[both, neither])
            }
        };
        let name = self.function.add(self.support.names[pass as usize].clone());
        self.add(Op::Require(self.support.fail), &[agrees, name], Form::Word, Facts::NONE);
    }

    fn evaluate(&mut self, claim: Claim, about: &[Value]) -> Value {
        // The emitter reads facts too, so it gets copies that have none.
        let forget = |value: &Value| match self.function[*value].form {
            Form::Word => self.add(Op::Opaque, &[*value], Form::Word, Facts::ANY),
            _ => *value,
        };
        let about: Values = about.iter().map(forget).collect();
        match claim {
            Claim::Holds => about[0],
            Claim::Compare(comparison) => self.condition(Op::Compare(comparison), &about),
            Claim::Overflows(binary) => self.condition(Op::Overflows(binary), &about),
            Claim::Is(test) => self.condition(Op::Is(test), &about),
            Claim::IsFlat => {
                let byte = Access { offset: offset::HEADER, width: Width::Byte, region: Region::Runtime };
                let byte = self.add(Op::Load(byte), &about, Form::Word, Facts::INT);
                let flat = self.function.add(Node::word(kind::FLOAT_ARRAY.into()));
                self.condition(Op::Compare(Comparison::Equal), &[byte, flat])
            }
            Claim::IsIn { target, slot } => {
                let target = self.function.add(Node::word(target.into()));
                let slot = self.function.add(Node::word(slot.into()));
                let test = Routine { slot: self.support.test, effect: Effect::Stays, cold: true, is_audit: true };
                self.condition(Op::Routine(test), &[about[0], target, slot])
            }
        }
    }

    fn condition(&mut self, op: Op, operands: &[Value]) -> Value {
        self.add(op, operands, Form::Bool, Facts::BOOL)
    }

    fn add(&mut self, op: Op, operands: &[Value], form: Form, facts: Facts) -> Value {
        self.function.append(self.block, Node { place: self.place, ..Node::new(op, operands, form, facts) })
    }
}

//! The builder's share of an audit: what its folding decides from facts is checked when the program runs.

use super::Builder;
use crate::low::*;
use worra_runtime::abi::{kind, offset};

impl Builder<'_> {
    /// Under an audit, checks here that the claim has this outcome, which is a condition.
    pub fn audit(&mut self, pass: Pass, claim: Claim, about: &[Value], outcome: Value) {
        if self.function.is_audited {
            let operands: Values = about.iter().copied().chain([outcome]).collect();
            self.effect(Op::Audit(pass, claim), &operands);
        }
    }

    /// As `audit`, for an outcome that is a constant.
    pub fn audit_that(&mut self, pass: Pass, claim: Claim, about: &[Value], outcome: bool) {
        if self.function.is_audited {
            let outcome = self.bool(outcome);
            self.audit(pass, claim, about, outcome);
        }
    }

    /// As `truth`, for a caller that drops the test if it is known.
    pub fn decide(&mut self, condition: Value) -> Option<bool> {
        let truth = self.truth(condition)?;
        self.audit_that(Pass::Fold, Claim::Holds, &[condition], truth);
        Some(truth)
    }

    /// Audits what facts have shown, now that `fold` has replaced an operation by `result`.
    pub(super) fn audit_fold(&mut self, op: Op, operands: &[Value], result: Value) {
        match (op, self.function[result].op) {
            (Op::Checked(checked), _) => self.audit_that(Pass::Fold, Claim::Overflows(checked.binary), operands, false),
            (Op::Overflows(binary), _) => self.audit(Pass::Fold, Claim::Overflows(binary), operands, result),
            (Op::Compare(order), Op::Bool(_)) => self.audit(Pass::Fold, Claim::Compare(order), operands, result),
            (Op::Is(test), _) => self.audit(Pass::Fold, Claim::Is(test), operands, result),
            (Op::Load(Access { offset: offset::HEADER, region: Region::Fixed, .. }), Op::Word(header)) => {
                self.audit_that(Pass::Fold, Claim::Is(Test::Header(header as u32)), operands, true)
            }
            _ => {}
        }
    }

    /// Whether an audit passes by the way its values are made. It reads no facts that a type or a test has given.
    pub(super) fn is_evident(&self, claim: Claim, operands: &[Value]) -> bool {
        let word = |index: usize| self.function.word(operands[index]);
        let subject = &self.function[operands[0]];
        let found = match (claim, subject.op) {
            (Claim::Holds, _) => return operands[0] == operands[1],
            (Claim::Compare(comparison), Op::Word(left)) => word(1).map(|right| comparison.holds(left, right)),
            (Claim::Overflows(binary), Op::Word(left)) => {
                word(1).map(|right| !Range::point(left).arithmetic(binary, Range::point(right)).1)
            }
            (Claim::IsFlat, Op::Allocate(header)) => Some(header as u8 == kind::FLOAT_ARRAY),
            (Claim::Is(Test::Header(wanted)), Op::Allocate(header)) => Some(header as u32 == wanted),
            (Claim::Is(Test::Pointer), Op::Allocate(_)) => Some(true),
            (Claim::Is(Test::Kind(kinds)), Op::Word(_) | Op::Static(_) | Op::Allocate(_) | Op::BoxFloat) => {
                Some(subject.facts.kinds.within(kinds))
            }
            _ => None,
        };
        found.is_some_and(|truth| self.function[operands[operands.len() - 1]].op == Op::Bool(truth))
    }
}

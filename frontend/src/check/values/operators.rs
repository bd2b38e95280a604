//! Arithmetic, comparisons and `^`.

use crate::check::Pass;
use crate::check::knowledge::terms::Term;
use crate::check::notes::{CastKind, Role};
use crate::check::uses::coerce::{Expected, Reason};
use crate::tree::{ExpressionId, Literal, Operator};
use worra_types::{Singleton, Type};

const NUMBERS: &[Type] = &[Type::INT, Type::FLOAT];
const ORDERED: &[Type] = &[Type::INT, Type::FLOAT, Type::CHAR, Type::STRING];

impl Pass<'_> {
    pub(crate) fn binary(&mut self, operator: Operator, left: ExpressionId, right: ExpressionId) -> Term {
        use Operator::*;
        let operands = [(left, self.infer(left)), (right, self.infer(right))];
        if self.facts.unreachable {
            return self.never();
        }
        let reason = Reason::Operand(operator);
        let left = operands[0].1;
        let right = operands[1].1;
        match operator {
            Equal | NotEqual => self.equality(operator == Equal, left, right),
            Less | LessOrEqual | Greater | GreaterOrEqual => match self.same_kind(&operands, ORDERED, reason) {
                Type::INT => self.comparison(operator, left, right),
                _ => self.symbol(Type::BOOL),
            },
            Add | Subtract | Multiply | Divide | Remainder | Concatenate => {
                let kinds = if operator == Concatenate { &[Type::STRING] } else { NUMBERS };
                let kind = self.same_kind(&operands, kinds, reason);
                self.symbol(kind)
            }
        }
    }

    pub(crate) fn negate(&mut self, operand: ExpressionId) -> Term {
        let term = self.infer(operand);
        let found = self.type_of(term);
        let numbers = self.types.union_all(NUMBERS);
        match self.int_literal(term) {
            Some(value) if value > -(1 << 62) && !self.types.is_gradual(found) => self.literal(Literal::Int(-value)),
            _ if !self.types.is_gradual(found) && self.types.is_subtype(found, numbers) => {
                let kinds = self.types.kinds(found);
                self.symbol(kinds)
            }
            _ => {
                let kind = self.same_kind(&[(operand, term)], NUMBERS, Reason::Negated);
                self.symbol(kind)
            }
        }
    }

    /// Casts the operands to one of the kinds, and returns the kind. It is gradual if only the run can tell.
    fn same_kind(&mut self, operands: &[(ExpressionId, Term)], kinds: &[Type], reason: Reason) -> Type {
        let found: Vec<Type> = operands.iter().map(|operand| self.type_of(operand.1)).collect();
        let mut may_be =
            |found: Type, kind: Type| self.types.is_consistent(found, kind) && !self.types.is_disjoint(found, kind);
        let possible: Vec<Type> =
            kinds.iter().copied().filter(|&kind| found.iter().all(|&it| may_be(it, kind))).collect();
        let likeliest = found.iter().find_map(|&found| kinds.iter().copied().find(|&kind| may_be(found, kind)));
        if self.replaying {
            return self.replay_operands(operands, kinds, &found);
        }
        if possible.len() <= 1 {
            let is_accepted = |kind: &Type| found.iter().all(|&found| self.types.is_consistent(found, *kind));
            let accepted = likeliest.into_iter().chain(kinds.iter().copied()).find(is_accepted);
            let kind = possible.first().copied().or(accepted).or(likeliest).unwrap_or(kinds[0]);
            let errors = self.errors;
            for &(expression, term) in operands {
                self.coerce((expression, Role::Use), term, Expected::new(kind, reason));
            }
            return if self.errors == errors { kind } else { Type::UNKNOWN };
        }
        let either = self.types.union_all(&possible);
        let expected = Expected::new(either, reason);
        self.coerce((operands[0].0, Role::Use), operands[0].1, expected);
        if let Some(&(expression, term)) = operands.get(1) {
            // One value is of its own kind.
            let needless = CastKind::Proved(crate::check::notes::Proof::Occurrence);
            let kind = if term == operands[0].1 { needless } else { CastKind::SameKind };
            self.note_cast((expression, Role::Use), kind, term, expected);
            self.after_check(term, either);
        }
        self.types.intersection(Type::UNKNOWN, either)
    }

    /// Whatever casts were decided, an operator that returns had operands of one kind.
    fn replay_operands(&mut self, operands: &[(ExpressionId, Term)], kinds: &[Type], found: &[Type]) -> Type {
        let overlaps = |kind: &Type| found.iter().all(|&found| !self.types.is_disjoint(found, *kind));
        let possible: Vec<Type> = kinds.iter().copied().filter(overlaps).collect();
        let either = self.types.union_all(&possible);
        for (operand, &found) in operands.iter().zip(found) {
            let fits = possible.len() == 1 && self.types.is_subtype(found, either);
            if !fits && self.after_check(operand.1, either).is_none() {
                self.errors += 1;
                return Type::UNKNOWN;
            }
        }
        let gradual = possible.len() > 1 && found.iter().any(|&found| self.types.is_gradual(found));
        if gradual { self.types.intersection(Type::UNKNOWN, either) } else { either }
    }

    fn equality(&mut self, equal: bool, left: Term, right: Term) -> Term {
        let found = [self.type_of(left), self.type_of(right)];
        for (subject, other) in [(left, found[1]), (right, found[0])] {
            if self.types.singleton(other).is_some() {
                let value = self.types.promise(other);
                let tested = if equal { value } else { self.types.negation(value) };
                return self.test_term(subject, tested);
            }
        }
        // Where one side holds nothing mutable, nothing mutable is read on the other.
        let effects = [left, right].map(|side| self.effect_of_inspecting(side));
        if effects.iter().all(|effect| effect.may_read || !effect.inspects.is_empty()) {
            effects.iter().for_each(|effect| self.effect.add(effect));
        }
        self.symbol(Type::BOOL)
    }

    fn comparison(&mut self, operator: Operator, left: Term, right: Term) -> Term {
        let below = matches!(operator, Operator::Less | Operator::LessOrEqual);
        let gap = i64::from(matches!(operator, Operator::Less | Operator::Greater));
        for (subject, other, below) in [(left, right, below), (right, left, !below)] {
            let found = self.type_of(subject);
            if let Some(bound) = self.int_literal(other).filter(|_| self.types.is_subtype(found, Type::INT)) {
                let tested = if below {
                    self.types.interval(None, Some(bound - gap))
                } else {
                    self.types.interval(Some(bound + gap), None)
                };
                return self.test_term(subject, tested);
            }
        }
        self.symbol(Type::BOOL)
    }

    fn int_literal(&mut self, term: Term) -> Option<i64> {
        let found = self.type_of(term);
        match self.types.singleton(found)? {
            Singleton::Int(value) => Some(value),
            _ => None,
        }
    }
}

//! Operators.

use super::value::Value;
use super::{Evaluator, Outcome, Stop};
use std::cmp::Ordering;
use worra_frontend::source::Span;
use worra_frontend::tree::Operator;
use worra_types::Type;

impl Evaluator<'_> {
    pub(super) fn binary(&mut self, operator: Operator, a: Value, b: Value, place: Span) -> Outcome<Value> {
        use Operator::*;
        let wrong_kinds = || Stop::Unsound(place, "the operands are of the wrong kinds".into());
        Ok(match (operator, &a, &b) {
            (Equal | NotEqual, ..) => Value::bool(self.equal(&a, &b, place)? == (operator == Equal)),
            (Less | LessOrEqual | Greater | GreaterOrEqual, ..) => {
                let order = match (&a, &b) {
                    (Value::Int(a), Value::Int(b)) => a.partial_cmp(b),
                    (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
                    (Value::Char(a), Value::Char(b)) => a.partial_cmp(b),
                    (Value::String(a), Value::String(b)) => a.partial_cmp(b),
                    _ => return Err(wrong_kinds()),
                };
                Value::bool(match order {
                    Some(Ordering::Less) => matches!(operator, Less | LessOrEqual),
                    Some(Ordering::Equal) => matches!(operator, LessOrEqual | GreaterOrEqual),
                    Some(Ordering::Greater) => matches!(operator, Greater | GreaterOrEqual),
                    None => false,
                })
            }
            (Concatenate, Value::String(a), Value::String(b)) => {
                self.spend((a.len() + b.len()) / 8)?;
                Value::String(format!("{a}{b}").into())
            }
            (Concatenate, ..) => return Err(wrong_kinds()),
            (_, &Value::Int(a), &Value::Int(b)) => {
                let exact = match operator {
                    Add => a.checked_add(b),
                    Subtract => a.checked_sub(b),
                    Multiply => a.checked_mul(b),
                    Divide => a.checked_div(b),
                    _ => a.checked_rem(b),
                };
                Value::Int(exact.filter(|n| (Type::MIN_INT..=Type::MAX_INT).contains(n)).ok_or(Stop::Failed(place))?)
            }
            (_, Value::Float(a), Value::Float(b)) => Value::Float(match operator {
                Add => a + b,
                Subtract => a - b,
                Multiply => a * b,
                Divide => a / b,
                _ => a % b,
            }),
            _ => return Err(wrong_kinds()),
        })
    }
}

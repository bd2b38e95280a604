//! Operators, and the library's primitives that generated programs reach.

use super::value::{UNIT, Value};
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

    pub(super) fn primitive(&mut self, name: &str, arguments: &[Value], result: Type, place: Span) -> Outcome<Value> {
        use Value::{Array, Int, Map};
        let count = |n: usize| Int(n as i64);
        let position = |index: Option<usize>| index.map_or(Int(-1), count);
        Ok(match (name, arguments) {
            ("opaque", [value]) => value.clone(),
            ("show", [value]) => Value::String(self.show(value)?.into()),
            ("print", [value]) => {
                let line = self.show(value)?;
                self.output.extend([&line, "\n"]);
                UNIT
            }
            ("float_of_int", &[Int(n)]) => Value::Float(n as f64),
            ("char_code", &[Value::Char(character)]) => Int(character as i64),
            ("string_length", [Value::String(text)]) => count(text.chars().count()),
            ("array_length" | "map_size", &[Array(id) | Map(id)]) => count(self.containers[id][0].items.len()),
            ("array_empty", _) => self.primitive("array_make", &[Int(0), UNIT], result, place)?,
            ("array_make", &[Int(length), ref filling]) => {
                let length = usize::try_from(length).map_err(|_| Stop::Failed(place))?;
                self.spend(length)?;
                let element = self.types.array_element(result);
                Array(self.new_container(vec![(element, vec![filling.clone(); length])]))
            }
            ("map_create", _) => {
                let (key, value) = self.types.map_entry(result);
                Map(self.new_container(vec![(key, Vec::new()), (value, Vec::new())]))
            }
            ("map_find", &[ref key, Map(id)]) => position(self.find_key(id, key, place)?),
            ("map_next", &[Int(from), Map(id)]) => position((from as usize..self.containers[id][0].items.len()).next()),
            ("map_previous", &[Int(from), Map(id)]) => {
                position((0..self.containers[id][0].items.len().min(from as usize)).next_back())
            }
            ("map_key_at", &[Int(index), Map(id)]) => self.containers[id][0].items[index as usize].clone(),
            ("map_value_at", &[Int(index), Map(id)]) => self.containers[id][1].items[index as usize].clone(),
            ("map_set_at", &[Int(index), ref value, Map(id)]) => {
                self.containers[id][1].items[index as usize] = self.admitted(id, 1, value.clone(), place)?;
                UNIT
            }
            ("map_set", &[ref key, ref value, Map(id)]) => {
                let (key, value) =
                    (self.admitted(id, 0, key.clone(), place)?, self.admitted(id, 1, value.clone(), place)?);
                match self.find_key(id, &key, place)? {
                    Some(index) => self.containers[id][1].items[index] = value,
                    None => self.containers[id]
                        .iter_mut()
                        .zip([key, value])
                        .for_each(|(column, new)| column.items.push(new)),
                }
                UNIT
            }
            _ => return Err(Stop::Unsound(place, format!("the evaluator has no `{name}` for such arguments"))),
        })
    }
}

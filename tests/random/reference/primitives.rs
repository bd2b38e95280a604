//! The library's primitives. The evaluator gives up on those that are not here.

use super::value::{NIL, UNIT, Value};
use super::{Evaluator, Outcome, Stop};
use std::cmp::Ordering;
use worra_frontend::source::Span;
use worra_types::Type;

impl Evaluator<'_> {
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
            ("compare", [a, b]) => Int(self.order(a, b)? as i64),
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
            ("map_previous", &[Int(from), Map(id)]) => {
                position((0..self.containers[id][0].items.len().min(from as usize)).next_back())
            }
            ("map_key_at", &[Int(index), Map(id)]) => self.containers[id][0].items[index as usize].clone(),
            ("map_value_at", &[Int(index), Map(id)]) => {
                self.as_expected(self.containers[id][1].items[index as usize].clone(), result, place)?
            }
            ("map_missing", _) => return Err(Stop::Failed(place)),
            ("map_remove", &[ref key, Map(id)]) => {
                if let Some(index) = self.find_key(id, key, place)? {
                    self.containers[id].iter_mut().for_each(|column| _ = column.items.remove(index));
                }
                UNIT
            }
            ("map_clear", &[Map(id)]) => {
                self.containers[id].iter_mut().for_each(|column| column.items.clear());
                UNIT
            }
            ("map_set", &[ref key, ref value, Map(id)]) => {
                let key = self.admitted(id, 0, key.clone(), place)?;
                let value = self.admitted(id, 1, value.clone(), place)?;
                match self.find_key(id, &key, place)? {
                    Some(index) => self.containers[id][1].items[index] = value,
                    None => self.containers[id]
                        .iter_mut()
                        .zip([key, value])
                        .for_each(|(column, new)| column.items.push(new)),
                }
                UNIT
            }
            _ => on_plain_values(name, arguments).ok_or(Stop::GaveUp)?,
        })
    }

    /// The order of `compare`, between values of one simple kind and tuples or lists of them.
    fn order(&mut self, a: &Value, b: &Value) -> Outcome<Ordering> {
        self.spend(1)?;
        let [left, right] = match (a, b) {
            (Value::Int(a), Value::Int(b)) => return Ok(a.cmp(b)),
            (Value::Char(a), Value::Char(b)) => return Ok(a.cmp(b)),
            (Value::String(a), Value::String(b)) => return Ok(a.cmp(b)),
            (Value::Float(a), Value::Float(b)) => return a.partial_cmp(b).ok_or(Stop::GaveUp),
            (Value::Atom(a), Value::Atom(b)) if a == b => return Ok(Ordering::Equal),
            (Value::Tuple(a), Value::Tuple(b)) if a.len() == b.len() => [a.to_vec(), b.to_vec()],
            (Value::Cons(a), Value::Cons(b)) => [a, b].map(|cell| vec![cell.0.clone(), cell.1.clone()]),
            _ => return Err(Stop::GaveUp),
        };
        let mut parts = left.iter().zip(&right);
        parts.try_fold(Ordering::Equal, |so_far, (a, b)| if so_far.is_eq() { self.order(a, b) } else { Ok(so_far) })
    }
}

/// The primitives on numbers and text. `None` for one that is not here, or for arguments that it may refuse.
fn on_plain_values(name: &str, arguments: &[Value]) -> Option<Value> {
    use Value::{Char, Float, Int, String as Text};
    let text = |text: &str| Text(text.into());
    let list = |items: Vec<Value>| items.into_iter().rfold(NIL, |tail, head| Value::cons(head, tail));
    Some(match (name, arguments) {
        ("int_and", [Int(a), Int(b)]) => Int(a & b),
        ("int_or", [Int(a), Int(b)]) => Int(a | b),
        ("int_xor", [Int(a), Int(b)]) => Int(a ^ b),
        ("int_not", [Int(n)]) => Int(!n),
        ("int_to_base", [Int(10), Int(n)]) => text(&n.to_string()),
        ("float_of_int", &[Int(n)]) => Float(n as f64),
        ("float_to_int", &[Float(x)]) if x.abs() < 1e18 => Int(x as i64),
        ("float_abs", [Float(x)]) => Float(x.abs()),
        ("float_floor", [Float(x)]) => Float(x.floor()),
        ("float_sqrt", [Float(x)]) => Float(x.sqrt()),
        ("char_code", &[Char(character)]) => Int(character as i64),
        ("char_of_code", &[Int(code)]) => Char(char::from_u32(code.try_into().ok()?)?),
        ("string_length", [Text(whole)]) => Int(whole.chars().count() as i64),
        ("string_get", [Int(position), Text(whole)]) => Char(whole.chars().nth((*position).try_into().ok()?)?),
        ("string_slice", [Int(start), Int(stop), Text(whole)]) => {
            let kept = whole.chars().take(*stop.max(&0) as usize).skip(*start.max(&0) as usize);
            text(&kept.collect::<String>())
        }
        ("string_trim", [Text(whole)]) => text(whole.trim()),
        ("string_upper", [Text(whole)]) => text(&whole.to_uppercase()),
        ("string_contains", [Text(part), Text(whole)]) => Value::bool(whole.contains(&**part)),
        ("string_starts_with", [Text(part), Text(whole)]) => Value::bool(whole.starts_with(&**part)),
        ("string_repeat", [Int(count @ 0..20), Text(piece)]) if piece.len() < 100 => {
            text(&piece.repeat(*count as usize))
        }
        ("string_chars", [Text(whole)]) => list(whole.chars().map(Char).collect()),
        ("string_split", [Text(separator), Text(whole)]) if !separator.is_empty() => {
            list(whole.split(&**separator).map(text).collect())
        }
        ("string_join", [Text(separator), pieces]) => {
            let piece = |piece| if let Text(piece) = piece { Some(piece) } else { None };
            text(&pieces.cells().0.into_iter().map(piece).collect::<Option<Vec<_>>>()?.join(separator))
        }
        _ => return None,
    })
}

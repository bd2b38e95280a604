//! Each form of expression and pattern.

use super::value::{Function, NIL, UNIT, Value};
use super::{Content, Evaluator, Outcome, Scope, Stop};
use std::rc::Rc;
use worra_frontend::check::notes::{CastKind, Role};
use worra_frontend::tree::{Arm, ExpressionId, ExpressionKind, Literal, Operator, Pattern, PatternKind};
use worra_types::Type;

/// Takes a value apart, which the checker has promised to be possible.
macro_rules! operand {
    ($pattern:pat = $value:expr, $span:expr) => {
        let $pattern = $value else { return Err(Stop::Unsound($span, "an operand is of the wrong kind".into())) };
    };
}

impl Evaluator<'_> {
    pub(super) fn compute(&mut self, whole: ExpressionId, mut scope: Scope) -> Outcome<Value> {
        use ExpressionKind::*;
        let program = self.program;
        let place = self.blame(program[whole].span, scope);
        Ok(match &program[whole].kind {
            Error | Magic => return Err(Stop::Failed(place)),
            Fail(message) => return self.value(*message, scope).and(Err(Stop::Failed(place))),
            Return(result) => return Err(Stop::Return(self.value(*result, scope)?)),
            Break => return Err(Stop::Break),
            Continue => return Err(Stop::Continue),
            Literal(literal) => self.literal(*literal),
            Variable(variable) => self.read(Some(*variable), whole, scope)?,
            Function(_) => Value::Function(Rc::new(self::Function {
                code: whole,
                scope,
                promises: Vec::new(),
                watches: Vec::new(),
                cast_to: Type::FUNCTION,
            })),
            Apply(function, argument) => {
                operand!(Value::Function(function) = self.value(*function, scope)?, place);
                let argument = self.value(*argument, scope)?;
                self.call(&function, argument, place)?
            }
            Let(definitions, body) => {
                self.define(definitions, &mut scope, false)?;
                self.value(*body, scope)?
            }
            Sequence(parts) => self.values(parts, scope)?.pop().unwrap_or(UNIT),
            If(condition, yes, no) => {
                let taken = if self.value(*condition, scope)?.is_true() { yes } else { no };
                self.value(*taken, scope)?
            }
            kind @ (And(left, right) | Or(left, right)) => {
                let left = self.value(*left, scope)?;
                if left.is_true() == matches!(kind, And(..)) { self.value(*right, scope)? } else { left }
            }
            Not(operand) => Value::bool(!self.value(*operand, scope)?.is_true()),
            Is(operand, tested) => {
                let operand = self.value(*operand, scope)?;
                Value::bool(self.passes(&operand, tested.stated)?)
            }
            Ascribe(inner, ..) => self.value(*inner, scope)?,
            Binary(operator, left, right) => {
                let a = self.uncast(*left, scope)?;
                let b = self.uncast(*right, scope)?;
                let a = self.noted_cast(*left, Role::Use, a, scope)?;
                let b = match self.notes(scope).casts.get(&(*right, Role::Use)) {
                    Some(cast) if cast.kind == CastKind::SameKind => {
                        let is_alike = std::mem::discriminant(&a) == std::mem::discriminant(&b);
                        is_alike.then_some(b).ok_or(Stop::Failed(self.blame(cast.span, scope)))?
                    }
                    _ => self.noted_cast(*right, Role::Use, b, scope)?,
                };
                self.binary(*operator, a, b, place)?
            }
            Negate(operand) => match self.value(*operand, scope)? {
                Value::Float(x) => Value::Float(-x),
                other => self.binary(Operator::Subtract, Value::Int(0), other, place)?,
            },
            Assign(variable, value) => {
                *self.content(Some(*variable), scope) = Content::Value(self.value(*value, scope)?);
                UNIT
            }
            Match(subject, arms) => self.match_arms(whole, *subject, arms, scope)?,
            While(..) | ForRange { .. } | ForEach { .. } => self.run_loop(whole, scope).map(|()| UNIT)?,
            Primitive(primitive) => {
                let arguments = self.values(&primitive.arguments, scope)?;
                let result = self.instantiated(primitive.result, scope);
                self.primitive(&primitive.name, &arguments, result, place)?
            }
            _ => self.data(whole, scope)?,
        })
    }

    /// The forms that evaluate all their parts, and then build data or take it apart.
    fn data(&mut self, whole: ExpressionId, scope: Scope) -> Outcome<Value> {
        use ExpressionKind::*;
        let program = self.program;
        let mut children = Vec::new();
        program.for_each_child(whole, |child| children.push(child));
        let parts = self.values(&children, scope)?;
        let place = self.blame(program[whole].span, scope);
        let found = match (&program[whole].kind, &parts[..]) {
            (Tuple(_), _) => Some(Value::Tuple(parts.into())),
            (Cons(..), [head, tail]) => Some(Value::cons(head.clone(), tail.clone())),
            (List(_), _) => Some(parts.into_iter().rfold(NIL, |tail, head| Value::cons(head, tail))),
            (Record(fields), _) => {
                Some(Value::Record(Rc::new(fields.iter().map(|field| field.0).zip(parts).collect())))
            }
            (Update(_, fields), [Value::Record(old), new @ ..]) => {
                let new = fields.iter().map(|field| field.0).zip(new.iter().cloned());
                Some(Value::Record(Rc::new(
                    old.iter().map(|(&label, field)| (label, field.clone())).chain(new).collect(),
                )))
            }
            (Delete(_, label), [Value::Record(old)]) => {
                let mut fields = old.clone();
                Rc::make_mut(&mut fields).remove(label);
                Some(Value::Record(fields))
            }
            (Field(_, label), [Value::Record(fields)]) => fields.get(label).cloned(),
            (Element(_, index) | PairElement(_, index), [Value::Tuple(elements)]) => {
                elements.get(*index as usize).cloned()
            }
            (TupleLength(_), [Value::Tuple(elements)]) => Some(Value::Int(elements.len() as i64)),
            (Array(_), _) => {
                let element = self.notes(scope).instances.get(&whole).map_or(Type::UNKNOWN, |instance| instance[0]);
                let array = self.types.array(element);
                let array = self.instantiated(array, scope);
                let element = self.types.array_element(array);
                Some(Value::Array(self.new_container(vec![(element, parts)])))
            }
            (Index(..), &[Value::Array(id), Value::Int(index)]) => {
                let item = self.containers[id][0].items.get(index as usize).ok_or(Stop::Failed(place))?.clone();
                let expected = self.instantiated(self.notes(scope).types[&whole], scope);
                Some(self.as_expected(item, expected, place)?)
            }
            (Store(..), &[Value::Array(id), Value::Int(index), ref value]) => {
                let value = self.admitted(id, 0, value.clone(), place)?;
                *self.containers[id][0].items.get_mut(index as usize).ok_or(Stop::Failed(place))? = value;
                Some(UNIT)
            }
            _ => None,
        };
        operand!(Some(value) = found, place);
        Ok(value)
    }

    fn values(&mut self, expressions: &[ExpressionId], scope: Scope) -> Outcome<Vec<Value>> {
        expressions.iter().map(|&expression| self.value(expression, scope)).collect()
    }

    fn literal(&self, literal: Literal) -> Value {
        match literal {
            Literal::Int(n) => Value::Int(n),
            Literal::Float(x) => Value::Float(x),
            Literal::Char(character) => Value::Char(character),
            Literal::String(id) => Value::String(self.types.string_text(id).into()),
            Literal::Atom(atom) => Value::Atom(atom),
        }
    }

    fn run_loop(&mut self, whole: ExpressionId, scope: Scope) -> Outcome<()> {
        let program = self.program;
        let span = self.program[whole].span;
        // A `break` in the head of a `for` belongs to the loop around it.
        let goes_on = |outcome: Outcome<Value>| match outcome {
            Ok(_) | Err(Stop::Continue) => Ok(true),
            Err(Stop::Break) => Ok(false),
            Err(stop) => Err(stop),
        };
        match &program[whole].kind {
            &ExpressionKind::While(condition, body) => loop {
                let outcome = match self.value(condition, scope) {
                    Ok(holds) if holds.is_true() => self.value(body, scope),
                    Ok(_) => Err(Stop::Break),
                    stopped => stopped,
                };
                if !goes_on(outcome)? {
                    return Ok(());
                }
            },
            &ExpressionKind::ForRange { counter, first, last, body } => {
                operand!([Value::Int(first), Value::Int(last)] = self.values(&[first, last], scope)?[..], span);
                for n in first..=last {
                    let mut scope = scope;
                    self.bind(Some(counter), Content::Value(Value::Int(n)), &mut scope);
                    if !goes_on(self.value(body, scope))? {
                        break;
                    }
                }
                Ok(())
            }
            ExpressionKind::ForEach { pattern, collection, body } => {
                let noted = self.notes(scope).types.get(collection).copied().unwrap_or(Type::UNKNOWN);
                let expected = self.types.array_element(noted);
                let expected = self.instantiated(expected, scope);
                let collection = self.value(*collection, scope)?;
                for index in 0.. {
                    let element = match &collection {
                        Value::Array(id) => {
                            let item = self.containers[*id][0].items.get(index).cloned();
                            item.map(|item| self.as_expected(item, expected, self.blame(span, scope))).transpose()?
                        }
                        Value::String(text) => text.chars().nth(index).map(Value::Char),
                        list => list.cells().0.get(index).cloned(),
                    };
                    let (Some(element), mut scope) = (element, scope) else { break };
                    let element = self.noted_cast(whole, Role::Parameter, element, scope)?;
                    self.destructure(pattern, &element, &mut scope)?;
                    if !goes_on(self.value(*body, scope))? {
                        break;
                    }
                }
                Ok(())
            }
            _ => unreachable!("not a loop"),
        }
    }

    fn match_arms(&mut self, whole: ExpressionId, subject: ExpressionId, arms: &[Arm], scope: Scope) -> Outcome<Value> {
        let subject = self.value(subject, scope)?;
        let span = self.program[whole].span;
        for arm in arms {
            let mut inner = scope;
            if self.matches(&arm.pattern, &subject, &mut inner)?
                && arm.guard.map_or(Ok(UNIT), |guard| self.value(guard, inner))?.is_true()
            {
                return self.value(arm.body, inner);
            }
        }
        Err(match self.notes(scope).partial_matches.contains(&whole) {
            true => Stop::Failed(self.blame(span, scope)),
            false => Stop::Unsound(span, "this match was held to be exhaustive".into()),
        })
    }

    pub(super) fn destructure(&mut self, pattern: &Pattern, value: &Value, scope: &mut Scope) -> Outcome<()> {
        operand!(true = self.matches(pattern, value, scope)?, pattern.span);
        Ok(())
    }

    fn matches(&mut self, pattern: &Pattern, value: &Value, scope: &mut Scope) -> Outcome<bool> {
        let parts: Vec<(&Pattern, &Value)> = match (&pattern.kind, value) {
            (PatternKind::Wildcard, _) => Vec::new(),
            (PatternKind::Variable(variable), _) => {
                self.bind(Some(*variable), Content::Value(value.clone()), scope);
                Vec::new()
            }
            (PatternKind::Literal(literal), _) => return self.equal(&self.literal(*literal), value, pattern.span),
            (PatternKind::Either(a, b), _) => {
                return Ok(self.matches(a, value, scope)? || self.matches(b, value, scope)?);
            }
            (PatternKind::Is(inner, tested), _) if self.passes(value, tested.stated)? => vec![(inner, value)],
            (PatternKind::Tuple(parts), Value::Tuple(values)) if parts.len() == values.len() => {
                parts.iter().zip(values.iter()).collect()
            }
            (PatternKind::Cons(head, tail), Value::Cons(cell)) => vec![(head, &cell.0), (tail, &cell.1)],
            (PatternKind::Record { fields, open }, Value::Record(values))
                if (*open || fields.len() == values.len())
                    && fields.iter().all(|field| values.contains_key(&field.0)) =>
            {
                fields.iter().map(|field| (&field.1, &values[&field.0])).collect()
            }
            _ => return Ok(false),
        };
        parts.into_iter().try_fold(true, |so_far, (pattern, value)| Ok(so_far && self.matches(pattern, value, scope)?))
    }
}

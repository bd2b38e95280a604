//! Operations on base types, input and output, and timing.

use super::expressions::wrong_count;
use super::reader::Datum;
use super::stated::Stated;
use super::types::{Container, Shape, Spelling, TypeId};
use super::{Lowering, Typed};
use crate::source::Span;
use crate::tree::*;
use crate::wording::quote;
use worra_types::Type;

#[derive(Clone, Copy)]
enum Meaning {
    /// With the type of both operands.
    Binary(Operator, TypeId),
    NegateFloat,
    /// A function of the library's `_gtlc`, and the types of its operands.
    Call(&'static str, &'static [TypeId]),
    /// One that takes the program's timer.
    Timer(&'static str),
}

use Meaning::*;
use Operator::*;
const INT: TypeId = TypeId::INT;
const FLOAT: TypeId = TypeId::FLOAT;
const BOOL: TypeId = TypeId::BOOL;
const CHAR: TypeId = TypeId::CHAR;
const UNIT: TypeId = TypeId::UNIT;

/// Each with the type of its result.
const PRIMITIVES: &[(&str, Meaning, TypeId)] = &[
    ("+", Binary(Add, INT), INT),
    ("-", Binary(Subtract, INT), INT),
    ("*", Binary(Multiply, INT), INT),
    ("%/", Binary(Divide, INT), INT),
    ("quotient", Binary(Divide, INT), INT),
    ("%%", Binary(Remainder, INT), INT),
    ("=", Binary(Equal, INT), BOOL),
    ("<", Binary(Less, INT), BOOL),
    ("<=", Binary(LessOrEqual, INT), BOOL),
    (">", Binary(Greater, INT), BOOL),
    (">=", Binary(GreaterOrEqual, INT), BOOL),
    ("%<<", Call("shift_left", &[INT, INT]), INT),
    ("%>>", Call("shift_right", &[INT, INT]), INT),
    ("binary-and", Call("binary_and", &[INT, INT]), INT),
    ("binary-or", Call("binary_or", &[INT, INT]), INT),
    ("binary-xor", Call("binary_xor", &[INT, INT]), INT),
    ("binary-not", Call("binary_not", &[INT]), INT),
    ("fl+", Binary(Add, FLOAT), FLOAT),
    ("fl-", Binary(Subtract, FLOAT), FLOAT),
    ("fl*", Binary(Multiply, FLOAT), FLOAT),
    ("fl/", Binary(Divide, FLOAT), FLOAT),
    ("flmodulo", Binary(Remainder, FLOAT), FLOAT),
    ("fl=", Binary(Equal, FLOAT), BOOL),
    ("fl<", Binary(Less, FLOAT), BOOL),
    ("fl<=", Binary(LessOrEqual, FLOAT), BOOL),
    ("fl>", Binary(Greater, FLOAT), BOOL),
    ("fl>=", Binary(GreaterOrEqual, FLOAT), BOOL),
    ("flnegate", NegateFloat, FLOAT),
    ("flquotient", Call("flquotient", &[FLOAT, FLOAT]), INT),
    ("flexpt", Call("flexpt", &[FLOAT, FLOAT]), FLOAT),
    ("flmin", Call("flmin", &[FLOAT, FLOAT]), FLOAT),
    ("flmax", Call("flmax", &[FLOAT, FLOAT]), FLOAT),
    ("flabs", Call("flabs", &[FLOAT]), FLOAT),
    ("flround", Call("flround", &[FLOAT]), FLOAT),
    ("flfloor", Call("flfloor", &[FLOAT]), FLOAT),
    ("flceiling", Call("flceiling", &[FLOAT]), FLOAT),
    ("fltruncate", Call("fltruncate", &[FLOAT]), FLOAT),
    ("flsin", Call("flsin", &[FLOAT]), FLOAT),
    ("flcos", Call("flcos", &[FLOAT]), FLOAT),
    ("fltan", Call("fltan", &[FLOAT]), FLOAT),
    ("flasin", Call("flasin", &[FLOAT]), FLOAT),
    ("flacos", Call("flacos", &[FLOAT]), FLOAT),
    ("flatan", Call("flatan", &[FLOAT]), FLOAT),
    ("fllog", Call("fllog", &[FLOAT]), FLOAT),
    ("flexp", Call("flexp", &[FLOAT]), FLOAT),
    ("flsqrt", Call("flsqrt", &[FLOAT]), FLOAT),
    ("float->int", Call("float_to_int", &[FLOAT]), INT),
    ("int->float", Call("int_to_float", &[INT]), FLOAT),
    ("char->int", Call("char_to_int", &[CHAR]), INT),
    ("int->char", Call("int_to_char", &[INT]), CHAR),
    ("read-int", Call("read_int", &[]), INT),
    ("read-float", Call("read_float", &[]), FLOAT),
    ("read-bool", Call("read_bool", &[]), BOOL),
    ("read-char", Call("read_char", &[]), CHAR),
    ("print-int", Call("print_int", &[INT]), UNIT),
    ("print-float", Call("print_float", &[FLOAT, INT]), UNIT),
    ("print-bool", Call("print_bool", &[BOOL]), UNIT),
    ("print-char", Call("print_char", &[CHAR]), UNIT),
    ("display-char", Call("display_char", &[CHAR]), UNIT),
    ("timer-start", Timer("timer_start"), UNIT),
    ("timer-stop", Timer("timer_stop"), UNIT),
    ("timer-report", Timer("timer_report"), UNIT),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    PRIMITIVES.iter().map(|entry| entry.0)
}

impl<'d> Lowering<'_, 'd> {
    /// `None` if the name is no primitive.
    pub(super) fn primitive(&mut self, name: &str, head: Span, operands: &'d [Datum], span: Span) -> Option<Typed> {
        let &(_, meaning, of) = PRIMITIVES.iter().find(|entry| entry.0 == name)?;
        let arity = match meaning {
            Binary(..) => 2,
            NegateFloat => 1,
            Call(_, parameters) => parameters.len(),
            Timer(_) => 0,
        };
        if operands.len() != arity {
            return Some(self.error(wrong_count(&quote(name), arity, operands.len(), span)));
        }
        let expression = match meaning {
            Binary(operator, id) => {
                let [left, right] = [0, 1].map(|position| self.operand(&operands[position], Stated { id, span: head }));
                self.add(ExpressionKind::Binary(operator, left, right), span)
            }
            NegateFloat => {
                let operand = self.operand(&operands[0], Stated { id: FLOAT, span: head });
                self.add(ExpressionKind::Negate(operand), span)
            }
            Call(function, parameters) => {
                let argument = |(operand, &id)| {
                    let value = self.expression(operand);
                    self.fit(value, Stated { id, span: head }, None)
                };
                let arguments: Vec<_> = operands.iter().zip(parameters).map(argument).collect();
                self.call(function, &arguments, span)
            }
            Timer(function) => self.call_timer(function, span),
        };
        Some(Typed { expression, of })
    }

    pub(super) fn time(&mut self, timed: &'d Datum, span: Span) -> Typed {
        let start = self.call_timer("timer_start", span);
        let value = self.expression(timed);
        let result = self.loader.program.add_variable("result", span, false);
        let mut steps = ["timer_stop", "timer_report"].map(|function| self.call_timer(function, span)).to_vec();
        steps.push(self.add(ExpressionKind::Variable(result), span));
        let after = self.add(ExpressionKind::Sequence(steps), span);
        let rest = self.lets(vec![self.plain_definition(result, None, value.expression)], after, span);
        self.typed(ExpressionKind::Sequence(vec![start, rest]), value.of, span)
    }

    /// The library has no state, so the program gets a variable for the two readings of the clock.
    fn call_timer(&mut self, function: &str, span: Span) -> ExpressionId {
        let timer = self.timer.unwrap_or_else(|| {
            let timer = self.loader.program.add_variable("timer", span, false);
            let unset = [-1.0; 2].map(|reading| self.add(ExpressionKind::Literal(Literal::Float(reading)), span));
            let readings = self.add(ExpressionKind::Array(unset.to_vec()), span);
            let annotation = Annotation { stated: self.types.array(Type::FLOAT), span };
            let members = vec![self.plain_definition(timer, Some(annotation), readings)];
            let kind = ItemKind::Define(Definitions { recursive: false, members });
            self.loader.program.items.push(Item { kind, origin: Origin::Module });
            timer
        });
        self.timer = Some(timer);
        let timer = self.add(ExpressionKind::Variable(timer), span);
        self.call(function, &[timer], span)
    }

    /// An expression at the top level, whose value is printed after its type.
    pub(super) fn printed(&mut self, datum: &'d Datum) -> Typed {
        let value = self.expression(datum);
        let span = datum.span;
        let function = match value.of {
            INT => "int_result",
            FLOAT => "float_result",
            BOOL => "bool_result",
            CHAR => "char_result",
            TypeId::DYN => "unknown_result",
            _ => {
                let line = Literal::String(self.types.string_id(opaque_result(self.table.shape(value.of))));
                let line = self.add(ExpressionKind::Literal(line), span);
                let steps = vec![value.expression, self.call("print_line", &[line], span)];
                return self.typed(ExpressionKind::Sequence(steps), UNIT, span);
            }
        };
        Typed { expression: self.call(function, &[value.expression], span), of: UNIT }
    }
}

fn opaque_result(shape: &Shape) -> &'static str {
    match shape {
        Shape::Function(..) => "Function : ?",
        Shape::Tuple(_) => "Tuple : ?",
        Shape::Reference(reference, _) => match (reference.container, reference.spelling) {
            (Container::Box, Spelling::Guarded) => "GReference : ?",
            (Container::Box, _) => "MReference : ?",
            (Container::Vector, Spelling::Guarded) => "GVector : ?",
            (Container::Vector, _) => "MVector : ?",
        },
        Shape::Base(_) | Shape::Open => "Unit : ()",
    }
}

//! Sequences, operators and control flow.

use super::ast::{Arm, Expression, ExpressionKind, Literal, Operator};
use super::lexer::{Kind, Token};
use super::parser::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Assignment,
    Or,
    And,
    Comparison,
    Cons,
    Join,
    Sum,
    Product,
    Prefix,
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let is_indented = !self.token().in_first_column;
        let first = self.statement()?;
        if !self.at(Kind::Semicolon) {
            return Ok(first);
        }
        let mut steps = vec![first];
        while self.eat(Kind::Semicolon) {
            if matches!(self.kind(), Kind::Done | Kind::End | Kind::Bar | Kind::CloseParen | Kind::EndOfFile) {
                break;
            }
            if self.strict_layout
                && self.enclosures == 0
                && self.token().in_first_column
                && self.kind().starts_definition()
            {
                let fault = Diagnostic::error("syntax", self.span_of(self.previous()), "this `;` has no step after it");
                return self.fail(fault.with_hint("remove it: there are no separators at top level"));
            }
            if is_indented && self.enclosures == 0 && self.token().in_first_column {
                self.doubtful_semicolon.get_or_insert(self.span_of(self.previous()));
            }
            steps.push(self.statement()?);
        }
        Ok(self.finish(start, ExpressionKind::Sequence(steps)))
    }

    /// An expression without a `;` of its own.
    pub fn statement(&mut self) -> Parsed<Expression> {
        self.operators(Level::Assignment)
    }

    pub fn finish(&self, start: Span, kind: ExpressionKind) -> Expression {
        Expression { kind, span: self.since(start) }
    }

    fn operators(&mut self, loosest: Level) -> Parsed<Expression> {
        self.chain(|parser| {
            let start = parser.span();
            let is_open_ended = matches!(parser.kind(), Kind::Let | Kind::Fun | Kind::If | Kind::Return);
            let mut left = parser.prefixed()?;
            while let Some(level) = parser.operator_level().filter(|level| *level >= loosest && !is_open_ended) {
                parser.add_links(1)?;
                let kind = parser.operation(level, Box::new(left))?;
                left = parser.finish(start, kind);
                if level == Level::Comparison && parser.operator_level() == Some(level) {
                    let fault = Diagnostic::error("syntax", parser.span(), "comparisons cannot be chained");
                    return parser.fail(fault.with_hint("join them with `&&`, or put one in parentheses"));
                }
            }
            Ok(left)
        })
    }

    fn operator_level(&self) -> Option<Level> {
        Some(match self.kind() {
            Kind::Assign => Level::Assignment,
            Kind::BarBar => Level::Or,
            Kind::AmpersandAmpersand => Level::And,
            Kind::Is | Kind::EqualEqual | Kind::NotEqual => Level::Comparison,
            Kind::Less | Kind::LessOrEqual | Kind::Greater | Kind::GreaterOrEqual => Level::Comparison,
            Kind::ColonColon => Level::Cons,
            Kind::Caret => Level::Join,
            Kind::Minus if self.at_item_boundary() => return None,
            Kind::Plus | Kind::Minus => Level::Sum,
            Kind::Star | Kind::Slash | Kind::Percent => Level::Product,
            _ => return None,
        })
    }

    fn operation(&mut self, level: Level, left: Box<Expression>) -> Parsed<ExpressionKind> {
        let operator = self.advance().kind;
        if operator == Kind::Is {
            return Ok(ExpressionKind::Is(left, Box::new(self.type_in_expression()?)));
        }
        let right_level = match level {
            Level::Assignment | Level::Cons | Level::Join => level,
            Level::Or => Level::And,
            Level::And => Level::Comparison,
            Level::Comparison => Level::Cons,
            Level::Sum => Level::Product,
            Level::Product | Level::Prefix => Level::Prefix,
        };
        self.refuse_next_item()?;
        let right = Box::new(self.deeper(|parser| parser.operators(right_level))?);
        let operator = match operator {
            Kind::Assign => return Ok(ExpressionKind::Assign(left, right)),
            Kind::BarBar => return Ok(ExpressionKind::Or(left, right)),
            Kind::AmpersandAmpersand => return Ok(ExpressionKind::And(left, right)),
            Kind::ColonColon => return Ok(ExpressionKind::Cons(left, right)),
            Kind::EqualEqual => Operator::Equal,
            Kind::NotEqual => Operator::NotEqual,
            Kind::Less => Operator::Less,
            Kind::LessOrEqual => Operator::LessOrEqual,
            Kind::Greater => Operator::Greater,
            Kind::GreaterOrEqual => Operator::GreaterOrEqual,
            Kind::Caret => Operator::Concatenate,
            Kind::Plus => Operator::Add,
            Kind::Minus => Operator::Subtract,
            Kind::Star => Operator::Multiply,
            Kind::Slash => Operator::Divide,
            _ => Operator::Remainder,
        };
        Ok(ExpressionKind::Binary(operator, left, right))
    }

    fn prefixed(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let kind = match self.kind() {
            Kind::Let => return self.let_expression(),
            Kind::Fun => return self.anonymous_function(),
            Kind::If => self.conditional()?,
            Kind::Return => {
                self.advance();
                ExpressionKind::Return(Box::new(match self.kind().starts_expression() && !self.at_item_boundary() {
                    true => self.nested(Self::statement)?,
                    false => self.finish(start, ExpressionKind::Literal(Literal::Unit)),
                }))
            }
            Kind::Minus if !matches!(self.ahead(1), Kind::Int | Kind::Float) => {
                self.advance();
                ExpressionKind::Negate(Box::new(self.nested(|parser| parser.operators(Level::Prefix))?))
            }
            _ => return self.application(),
        };
        Ok(self.finish(start, kind))
    }

    fn conditional(&mut self) -> Parsed<ExpressionKind> {
        let opener = self.advance();
        let condition = self.up_to(opener, Kind::Then, "`then`")?;
        self.refuse_next_item()?;
        let then = Box::new(self.nested(Self::statement)?);
        if !self.eat(Kind::Else) {
            return Ok(ExpressionKind::If(condition, then, None));
        }
        self.refuse_next_item()?;
        Ok(ExpressionKind::If(condition, then, Some(Box::new(self.deeper(Self::statement)?))))
    }

    /// An expression and the keyword after it.
    fn up_to(&mut self, opener: Token, closer: Kind, expected: &str) -> Parsed<Box<Expression>> {
        let expression = self.enclosed(Self::expression)?;
        self.close(opener, closer, expected)?;
        Ok(Box::new(expression))
    }

    pub fn match_expression(&mut self) -> Parsed<ExpressionKind> {
        let opener = self.advance();
        let subject = self.up_to(opener, Kind::With, "`with`")?;
        let in_guard = self.in_guard;
        let arms = self.enclosed(|parser| {
            parser.eat(Kind::Bar);
            let mut arms = vec![parser.arm()?];
            while parser.eat(Kind::Bar) {
                arms.push(parser.arm()?);
            }
            Ok(arms)
        });
        self.in_guard = in_guard;
        let arms = arms?;
        self.close(opener, Kind::End, "`|` or `end`")?;
        Ok(ExpressionKind::Match(subject, arms))
    }

    fn arm(&mut self) -> Parsed<Arm> {
        let pattern = self.pattern()?;
        self.in_guard = true;
        let guard = if self.eat(Kind::When) { Some(self.statement()?) } else { None };
        self.in_guard = false;
        self.expect(Kind::Arrow, "`->`")?;
        let ends_arm = |token: Token| token.kind == Kind::End || token.kind == Kind::Bar && token.starts_line;
        Ok(Arm { pattern, guard, body: self.or_skip_to(ends_arm, Self::expression)? })
    }

    pub fn while_loop(&mut self) -> Parsed<ExpressionKind> {
        let opener = self.advance();
        Ok(ExpressionKind::While(self.up_to(opener, Kind::Do, "`do`")?, self.loop_body()?))
    }

    pub fn for_loop(&mut self) -> Parsed<ExpressionKind> {
        let opener = self.advance();
        if matches!(self.kind(), Kind::Lower | Kind::Underscore) && self.ahead(1) == Kind::Equals {
            let counter = Box::new(self.take_name());
            self.advance();
            let first = self.up_to(opener, Kind::To, "`to`")?;
            let last = self.up_to(opener, Kind::Do, "`do`")?;
            return Ok(ExpressionKind::ForRange { counter, first, last, body: self.loop_body()? });
        }
        let pattern = Box::new(self.pattern()?);
        self.expect(Kind::In, "`in`")?;
        let collection = self.up_to(opener, Kind::Do, "`do`")?;
        Ok(ExpressionKind::ForEach { pattern, collection, body: self.loop_body()? })
    }

    fn loop_body(&mut self) -> Parsed<Box<Expression>> {
        let opener = self.previous();
        let body = self.or_skip_to(
            |token| token.kind == Kind::Done,
            |parser| {
                let body = parser.enclosed(Self::expression)?;
                if parser.at(Kind::Done) { Ok(body) } else { parser.unclosed(opener, "`done`") }
            },
        )?;
        self.advance();
        Ok(Box::new(body))
    }
}

impl Kind {
    pub fn starts_expression(self) -> bool {
        use Kind::*;
        self.starts_argument() || matches!(self, Let | Fun | If | Return | Break | Continue | Minus | While | For)
    }
}

//! Applications, selections and bracketed expressions.

use super::ast::{Expression, ExpressionKind, Name, Path};
use super::lexer::{Kind, Token};
use super::parser::{Parsed, Parser};
use crate::diagnostic::Diagnostic;

impl Parser<'_> {
    pub fn application(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let mut function = self.selections()?;
        let mut taken = 0;
        while self.at_argument() {
            self.extend_row(taken, "arguments")?;
            taken += 1;
            let argument = self.selections()?;
            function = self.finish(start, ExpressionKind::Apply(Box::new(function), Box::new(argument)));
        }
        Ok(function)
    }

    /// A loop that starts a line is a step whose `;` was forgotten, not an argument.
    fn at_argument(&self) -> bool {
        let is_loop = matches!(self.kind(), Kind::While | Kind::For) && !self.token().starts_line;
        (self.kind().starts_argument() || is_loop) && !self.at_item_boundary()
    }

    fn selections(&mut self) -> Parsed<Expression> {
        self.chain(|parser| {
            let start = parser.span();
            let mut subject = parser.operand()?;
            let mut taken = 0;
            while matches!(parser.kind(), Kind::Dot | Kind::Backslash) {
                parser.extend_row(taken, "selections")?;
                taken += 1;
                let kind = parser.selection(Box::new(subject))?;
                subject = parser.finish(start, kind);
            }
            Ok(subject)
        })
    }

    fn selection(&mut self, subject: Box<Expression>) -> Parsed<ExpressionKind> {
        let before = self.previous();
        let mark = self.advance();
        if mark.end != self.token().start && before.kind == Kind::Int && mark.kind == Kind::Dot {
            let fault = Diagnostic::error("syntax", self.span_of(mark), "a float needs a digit after its point");
            return self.fail(fault.with_hint(format!("write `{}.0`", self.spelling(before))));
        }
        if self.token().starts_line {
            return self.unexpected("a field's name");
        }
        match (mark.kind, self.kind()) {
            (Kind::Backslash, _) => Ok(ExpressionKind::Delete(subject, self.label()?)),
            (_, Kind::OpenParen) => {
                let opener = self.advance();
                let index = self.enclosed(Self::expression)?;
                self.close(opener, Kind::CloseParen, "`)`")?;
                Ok(ExpressionKind::Index(subject, Box::new(index)))
            }
            (_, Kind::Int) => match self.spelling(self.token()).parse::<u8>() {
                Ok(position) => {
                    self.advance();
                    Ok(ExpressionKind::Element(subject, position.into()))
                }
                Err(_) => self.unexpected("a position in a tuple, from 0 to 255"),
            },
            _ => Ok(ExpressionKind::Field(subject, self.label()?)),
        }
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let start = self.span();
        if let Some(literal) = self.literal() {
            return Ok(self.finish(start, literal.map_or(ExpressionKind::Error, ExpressionKind::Literal)));
        }
        let kind = match self.kind() {
            Kind::Lower | Kind::Upper => ExpressionKind::Name(self.value_path()?),
            Kind::OpenParen | Kind::OpenBracket | Kind::OpenArray | Kind::OpenBrace => return self.bracketed(),
            Kind::Match => self.match_expression()?,
            Kind::While => self.while_loop()?,
            Kind::For => self.for_loop()?,
            Kind::Break | Kind::Continue => match self.advance().kind {
                Kind::Break => ExpressionKind::Break,
                _ => ExpressionKind::Continue,
            },
            _ => return self.unexpected("an expression"),
        };
        Ok(self.finish(start, kind))
    }

    pub fn value_path(&mut self) -> Parsed<Path> {
        if self.at(Kind::Lower) {
            return Ok(Path { module: None, name: self.take_name() });
        }
        let module = self.take_name();
        if !self.eat(Kind::Dot) {
            let message = format!("{} is not a value, as it starts in upper case", crate::wording::quote(&module.text));
            let hint = match module.text.as_str() {
                "True" | "False" | "Nil" | "Null" => format!("the value is written `{}`", module.text.to_lowercase()),
                _ => "only types and modules start in upper case".to_owned(),
            };
            return self.fail(Diagnostic::error("syntax", module.span, message).with_hint(hint));
        }
        let name = self.name(Kind::Lower, "the name of a value in this module")?;
        Ok(Path { module: Some(Box::new(module)), name })
    }

    fn bracketed(&mut self) -> Parsed<Expression> {
        let opener = self.advance();
        let closer = opener.kind.closer().unwrap_or(Kind::CloseParen);
        let inside = |parser: &mut Self| parser.enclosed(|parser| parser.bracket_contents(opener, closer));
        let expression = self.or_skip_to(|token| token.kind == closer, inside)?;
        self.advance();
        Ok(expression)
    }

    /// Stops at the closing bracket.
    fn bracket_contents(&mut self, opener: Token, closer: Kind) -> Parsed<Expression> {
        let (kind, expected) = match opener.kind {
            Kind::OpenBracket => (ExpressionKind::List(self.commas(&[closer], Self::statement)?), "`,` or `]`"),
            Kind::OpenArray => (ExpressionKind::Array(self.commas(&[closer], Self::statement)?), "`,` or `|]`"),
            Kind::OpenBrace => (self.record()?, "`,` or `}`"),
            _ => {
                let first = self.expression()?;
                if self.at(closer) {
                    return Ok(first);
                }
                (self.ascription_or_tuple(first)?, "`)`")
            }
        };
        if !self.at(closer) {
            return self.unclosed(opener, expected);
        }
        Ok(Expression { kind, span: self.span_of(opener).to(self.span()) })
    }

    fn ascription_or_tuple(&mut self, first: Expression) -> Parsed<ExpressionKind> {
        if self.eat(Kind::Colon) {
            return Ok(ExpressionKind::Ascribe(Box::new(first), Box::new(self.whole_type()?)));
        }
        let mut elements = vec![first];
        while self.eat(Kind::Comma) && !(self.at(Kind::CloseParen) && elements.len() > 1) {
            elements.push(self.expression()?);
        }
        Ok(ExpressionKind::Tuple(elements))
    }

    fn record(&mut self) -> Parsed<ExpressionKind> {
        let is_field = matches!(self.ahead(1), Kind::Equals | Kind::Colon | Kind::Comma | Kind::CloseBrace);
        if self.at(Kind::CloseBrace) || self.at_label() && is_field {
            return Ok(ExpressionKind::Record(self.commas(&[Kind::CloseBrace], Self::field)?));
        }
        let record = Box::new(self.statement()?);
        self.expect(Kind::With, "`with`")?;
        if self.at(Kind::CloseBrace) {
            return self.unexpected("a field's name");
        }
        Ok(ExpressionKind::Update(record, self.commas(&[Kind::CloseBrace], Self::field)?))
    }

    fn field(&mut self) -> Parsed<(Name, Expression)> {
        let label = self.label()?;
        self.expect(Kind::Equals, "`=`")?;
        Ok((label, self.statement()?))
    }
}

impl Kind {
    pub fn starts_argument(self) -> bool {
        use Kind::*;
        matches!(self, Lower | Upper | Int | Float | Char | String | True | False | Match)
            || matches!(self, OpenParen | OpenBracket | OpenArray | OpenBrace)
    }
}

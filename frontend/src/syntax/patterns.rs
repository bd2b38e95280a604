//! Patterns. Loosest first: `|`, `is`, `::`.

use super::ast::{Name, Pattern, PatternKind};
use super::lexer::Kind;
use super::parser::{Failed, Parsed, Parser};

impl Parser<'_> {
    pub fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let first = self.tested_pattern()?;
        if !self.at(Kind::Bar) {
            return Ok(first);
        }
        let mut alternatives = vec![first];
        while self.eat(Kind::Bar) {
            alternatives.push(self.tested_pattern()?);
        }
        Ok(Pattern { kind: PatternKind::Either(alternatives), span: self.since(start) })
    }

    fn tested_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let pattern = self.cons_pattern()?;
        if !self.eat(Kind::Is) {
            return Ok(pattern);
        }
        let tested = self.type_in_pattern()?;
        Ok(Pattern { kind: PatternKind::Is(Box::new(pattern), Box::new(tested)), span: self.since(start) })
    }

    fn cons_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let head = self.simple_pattern()?;
        if !self.eat(Kind::ColonColon) {
            return Ok(head);
        }
        let tail = self.nested(Self::cons_pattern)?;
        Ok(Pattern { kind: PatternKind::Cons(Box::new(head), Box::new(tail)), span: self.since(start) })
    }

    pub fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let opener = self.token();
        let start = self.span();
        if let Some(literal) = self.literal() {
            return Ok(Pattern { kind: PatternKind::Literal(literal.ok_or(Failed)?), span: self.since(start) });
        }
        let kind = match opener.kind {
            Kind::Underscore => {
                self.advance();
                PatternKind::Wildcard
            }
            Kind::Lower => PatternKind::Name(self.value_path()?),
            Kind::Upper if self.ahead(1) == Kind::Dot => PatternKind::Name(self.value_path()?),
            Kind::OpenParen => {
                self.advance();
                let mut parts = self.enclosed(|parser| parser.commas(&[Kind::CloseParen], Self::pattern))?;
                self.close(opener, Kind::CloseParen, "`,` or `)`")?;
                if parts.len() == 1 {
                    return Ok(parts.remove(0));
                }
                PatternKind::Tuple(parts)
            }
            Kind::OpenBracket => PatternKind::List(self.cells(Self::pattern)?),
            Kind::OpenBrace => {
                let (fields, open) = self.fields(Self::field_pattern)?;
                PatternKind::Record { fields, open }
            }
            _ => return self.unexpected("a pattern"),
        };
        Ok(Pattern { kind, span: self.since(start) })
    }

    fn field_pattern(&mut self) -> Parsed<(Name, Pattern)> {
        let is_variable = self.at(Kind::Lower);
        let label = self.label()?;
        if is_variable && !self.at(Kind::Equals) && !self.at(Kind::Colon) {
            let pattern = Pattern { span: label.span, kind: PatternKind::Variable(label.clone()) };
            return Ok((label, pattern));
        }
        self.expect(Kind::Equals, "`=`")?;
        Ok((label, self.pattern()?))
    }

    /// `[a, b]` in a pattern or a type, which stands for a chain of list cells.
    pub fn cells<T>(&mut self, mut part: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let opener = self.advance();
        self.chain(|parser| {
            let mut taken = 0;
            let counted = |parser: &mut Self| {
                let element = part(parser)?;
                parser.extend_row(taken, "elements")?;
                taken += 1;
                Ok(element)
            };
            let parts = parser.enclosed(|parser| parser.commas(&[Kind::CloseBracket], counted))?;
            parser.close(opener, Kind::CloseBracket, "`,` or `]`")?;
            Ok(parts)
        })
    }

    /// The braces of a record pattern or type, and whether it is open.
    pub fn fields<T>(&mut self, field: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<(Vec<T>, bool)> {
        let opener = self.advance();
        let fields = self.enclosed(|parser| parser.commas(&[Kind::CloseBrace, Kind::DotDot], field))?;
        let open = self.eat(Kind::DotDot);
        self.close(opener, Kind::CloseBrace, if open { "`}`" } else { "`,`, `..` or `}`" })?;
        Ok((fields, open))
    }
}

//! Types. Loosest first: `where`, `->`, `|`, `&`, `\`, `::`, `~`.

use super::ast::{Alias, FieldType, Name, Path, Type, TypeKind};
use super::lexer::Kind;
use super::parser::{Failed, Parsed, Parser};
use crate::diagnostic::Diagnostic;

impl Parser<'_> {
    pub fn whole_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        let body = self.arrow_type()?;
        if !(self.at_word("where") && self.ahead(1) == Kind::Upper && !self.at_item_boundary()) {
            return Ok(body);
        }
        self.advance();
        let aliases = self.nested(|parser| parser.aliases_of(Self::arrow_type))?;
        Ok(Type { kind: TypeKind::Where(Box::new(body), aliases), span: self.since(start) })
    }

    /// What follows `type`.
    pub fn aliases(&mut self) -> Parsed<Vec<Alias>> {
        self.aliases_of(Self::whole_type)
    }

    fn aliases_of(&mut self, body: fn(&mut Self) -> Parsed<Type>) -> Parsed<Vec<Alias>> {
        let mut aliases = Vec::new();
        loop {
            let name = self.name(Kind::Upper, "a type's name, in upper case")?;
            let parameters = self.type_arguments(|parser| {
                let variable = parser.name(Kind::TypeVariable, "a type variable such as `'a`")?;
                Ok(Name { text: variable.text[1..].to_owned(), ..variable })
            })?;
            self.expect(Kind::Equals, "`=` and a type")?;
            self.eat(Kind::Bar);
            aliases.push(Alias { name, parameters, body: body(self)? });
            if !self.eat(Kind::And) {
                return Ok(aliases);
            }
        }
    }

    /// After `e is`, where a `|` may also start the next arm of a `match`.
    pub fn type_in_expression(&mut self) -> Parsed<Type> {
        self.union_type(|parser| parser.in_guard || !parser.bar_starts_arm())
    }

    /// After `p is`, where a `|` may also start another alternative.
    pub fn type_in_pattern(&mut self) -> Parsed<Type> {
        self.union_type(|parser| {
            let mut is_type = false;
            let _ = parser.attempt(|parser| -> Parsed<()> {
                parser.advance();
                let starts_with_name = parser.at(Kind::Upper) && parser.ahead(1) != Kind::Dot;
                is_type = starts_with_name || parser.intersection_type().is_ok() && !parser.at(Kind::Is);
                Err(Failed)
            });
            is_type
        })
    }

    fn bar_starts_arm(&mut self) -> bool {
        if self.position < self.no_arm_before {
            return false;
        }
        let bar = self.position;
        let mut is_arm = false;
        let reached = self.attempt(|parser| -> Parsed<()> {
            parser.advance();
            is_arm = parser.pattern().is_ok() && matches!(parser.kind(), Kind::Arrow | Kind::When);
            Err(Failed)
        });
        let reached = reached.err().unwrap_or(bar);
        // In `x is 1 | 2 | 3 -> …` either bar could start the arm. One that starts a line is preferred.
        let leading = self.tokens[bar..reached].iter().position(|token| token.kind == Kind::Bar && token.starts_line);
        self.no_arm_before = if is_arm { bar + leading.unwrap_or(0) } else { reached };
        is_arm && self.no_arm_before == bar
    }

    fn arrow_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        let domain = self.union_type(|_| true)?;
        if !self.eat(Kind::Arrow) {
            return Ok(domain);
        }
        let result = self.nested(Self::arrow_type)?;
        Ok(Type { kind: TypeKind::Arrow(Box::new(domain), Box::new(result)), span: self.since(start) })
    }

    fn union_type(&mut self, continues: fn(&mut Self) -> bool) -> Parsed<Type> {
        self.joined(Kind::Bar, continues, Self::intersection_type, TypeKind::Union)
    }

    fn intersection_type(&mut self) -> Parsed<Type> {
        self.joined(Kind::Ampersand, |_| true, Self::difference_type, TypeKind::Intersection)
    }

    fn difference_type(&mut self) -> Parsed<Type> {
        self.joined(Kind::Backslash, |_| true, Self::cons_type, TypeKind::Difference)
    }

    fn joined(
        &mut self,
        operator: Kind,
        continues: fn(&mut Self) -> bool,
        member: fn(&mut Self) -> Parsed<Type>,
        join: fn(Vec<Type>) -> TypeKind,
    ) -> Parsed<Type> {
        let start = self.span();
        let first = member(self)?;
        if !(self.at(operator) && continues(self)) {
            return Ok(first);
        }
        let mut members = vec![first];
        while members.len() == 1 || self.at(operator) && continues(self) {
            self.advance();
            members.push(member(self)?);
        }
        Ok(Type { kind: join(members), span: self.since(start) })
    }

    fn cons_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        let head = self.simple_type()?;
        if !self.eat(Kind::ColonColon) {
            return Ok(head);
        }
        let tail = self.nested(Self::cons_type)?;
        Ok(Type { kind: TypeKind::Cons(Box::new(head), Box::new(tail)), span: self.since(start) })
    }

    pub fn simple_type(&mut self) -> Parsed<Type> {
        let opener = self.token();
        let start = self.span();
        let kind = match opener.kind {
            Kind::Question => {
                self.advance();
                TypeKind::Unknown
            }
            Kind::Tilde => {
                self.advance();
                TypeKind::Negation(Box::new(self.nested(Self::simple_type)?))
            }
            Kind::Int | Kind::Minus | Kind::Star => self.interval()?,
            Kind::Float => return self.float_singleton(),
            Kind::Char => TypeKind::Char(self.character()),
            Kind::String => TypeKind::String(self.string()),
            Kind::TypeVariable => TypeKind::Variable(self.take_name().text[1..].to_owned()),
            Kind::Upper => TypeKind::Named(self.type_path()?, self.type_arguments(Self::whole_type)?),
            Kind::OpenParen if self.ahead(1) == Kind::CloseParen => {
                let fault = Diagnostic::error("syntax", start, "`()` is a value, not a type");
                return self.fail(fault.with_hint("its type is written `Unit`"));
            }
            // Only the GTLC has values of `(,)` and `(A,)`, but their types must read back.
            Kind::OpenParen if (self.ahead(1), self.ahead(2)) == (Kind::Comma, Kind::CloseParen) => {
                self.position += 3;
                TypeKind::Tuple(Vec::new())
            }
            Kind::OpenParen => {
                let mut parts = self.parenthesised(Self::whole_type)?;
                if parts.len() == 1 && self.tokens[self.position - 2].kind != Kind::Comma {
                    return Ok(Type { span: self.since(start), ..parts.remove(0) });
                }
                TypeKind::Tuple(parts)
            }
            Kind::OpenBracket => TypeKind::Sequence(self.cells(Self::whole_type)?),
            Kind::OpenBrace => {
                let (fields, open) = self.fields(Self::field_type)?;
                TypeKind::Record { fields, open }
            }
            _ => return self.unexpected("a type"),
        };
        Ok(Type { kind, span: self.since(start) })
    }

    fn type_path(&mut self) -> Parsed<Path> {
        let name = self.take_name();
        if !self.eat(Kind::Dot) {
            return Ok(Path { module: None, name });
        }
        Ok(Path { module: Some(Box::new(name)), name: self.name(Kind::Upper, "a type")? })
    }

    fn type_arguments<T>(&mut self, argument: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.at(Kind::OpenParen) && !self.token().starts_line {
            self.parenthesised(argument)
        } else {
            Ok(Vec::new())
        }
    }

    fn parenthesised<T>(&mut self, part: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let opener = self.advance();
        let parts = self.enclosed(|parser| parser.commas(&[Kind::CloseParen], part))?;
        if parts.is_empty() {
            return self.unexpected("a type");
        }
        self.close(opener, Kind::CloseParen, "`,` or `)`")?;
        Ok(parts)
    }

    fn field_type(&mut self) -> Parsed<FieldType> {
        let label = self.label()?;
        self.expect(Kind::Equals, "`=`")?;
        let optional = self.ahead(1).starts_type() && self.eat(Kind::Question);
        Ok(FieldType { label, optional, stated: self.whole_type()? })
    }

    fn interval(&mut self) -> Parsed<TypeKind> {
        let low = self.bound()?;
        let has_dashes = self.at(Kind::Minus) && self.ahead(1) == Kind::Minus && !self.at_item_boundary();
        if !has_dashes {
            return if low.is_some() { Ok(TypeKind::Interval(low, low)) } else { self.unexpected("`--`") };
        }
        self.position += 2;
        Ok(TypeKind::Interval(low, self.bound()?))
    }

    fn bound(&mut self) -> Parsed<Option<i64>> {
        match (self.kind(), self.ahead(1)) {
            (Kind::Int, _) | (Kind::Minus, Kind::Int) => Ok(Some(self.integer())),
            (Kind::Float, _) | (Kind::Minus, Kind::Float) => self.float_singleton(),
            _ => self.expect(Kind::Star, "an integer or `*`").map(|_| None),
        }
    }

    fn float_singleton<T>(&mut self) -> Parsed<T> {
        let fault = Diagnostic::error("syntax", self.span(), "floats have no singleton or interval types");
        self.fail(fault.with_hint("use `Float`, and compare the value with `==` or `<`"))
    }
}

impl Kind {
    fn starts_type(self) -> bool {
        use Kind::*;
        matches!(self, Question | Tilde | Int | Minus | Star | Char | String | TypeVariable | Upper)
            || matches!(self, OpenParen | OpenBracket | OpenBrace)
    }
}

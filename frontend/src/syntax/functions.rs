//! Definitions and functions.

use super::ast::*;
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

impl Parser<'_> {
    /// From `let` up to where `in` may stand.
    pub fn definitions(&mut self) -> Parsed<Definitions> {
        self.advance();
        let recursive = self.eat(Kind::Rec);
        let mut members = vec![self.definition()?];
        while self.at(Kind::And) {
            if !recursive {
                let fault = Diagnostic::error("syntax", self.span(), "`and` joins only the functions of a `let rec`");
                return self.fail(fault.with_hint("write `let rec`, or a second `let`; conjunction is written `&&`"));
            }
            self.advance();
            members.push(self.definition()?);
        }
        Ok(Definitions { recursive, members })
    }

    pub fn let_expression(&mut self) -> Parsed<Expression> {
        let opener = self.token();
        let definitions = self.enclosed(Self::definitions)?;
        self.close(opener, Kind::In, "`in`")?;
        self.let_body(self.span_of(opener), definitions)
    }

    pub fn let_body(&mut self, start: Span, definitions: Definitions) -> Parsed<Expression> {
        let body = self.deeper(Self::expression)?;
        Ok(Expression { kind: ExpressionKind::Let(definitions, Box::new(body)), span: self.since(start) })
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let mutable = self.eat(Kind::Mut);
        if mutable && !self.at(Kind::Lower) {
            return self.unexpected("a variable's name");
        }
        if !mutable && self.at(Kind::Lower) && self.ahead(1).starts_parameter() {
            let name = self.take_name();
            let value = self.chain(|parser| parser.named_function(name.span))?;
            let pattern = Pattern { span: name.span, kind: PatternKind::Variable(name) };
            return Ok(Definition { mutable, pattern, annotation: None, value });
        }
        let Parameter { pattern, mut annotation } = match self.attempt(Self::annotated_parameter) {
            Ok(parameter) => parameter,
            Err(_) if mutable => Parameter { pattern: self.simple_pattern()?, annotation: None },
            Err(_) => Parameter { pattern: self.pattern()?, annotation: None },
        };
        if annotation.is_none() && self.eat(Kind::Colon) {
            annotation = Some(self.whole_type()?);
        }
        Ok(Definition { mutable, pattern, annotation, value: self.defined_value()? })
    }

    fn defined_value(&mut self) -> Parsed<Expression> {
        self.expect(Kind::Equals, "`=` and a value")?;
        self.refuse_next_item()?;
        self.expression()
    }

    fn named_function(&mut self, start: Span) -> Parsed<Expression> {
        let parameters = self.parameters()?;
        let result = if self.eat(Kind::Colon) { Some(self.result_annotation()?) } else { None };
        let body = self.defined_value()?;
        self.function(start, Function { signature: None, parameters, result, body })
    }

    fn function(&mut self, start: Span, function: Function) -> Parsed<Expression> {
        self.add_links(function.parameters.len() as u32)?;
        Ok(Expression { kind: ExpressionKind::Function(Box::new(function)), span: self.since(start) })
    }

    fn result_annotation(&mut self) -> Parsed<ResultAnnotation> {
        let one_way = self.at_word("implies") && self.ahead(1) == Kind::Lower && self.eat(Kind::Lower);
        if !(one_way || self.at(Kind::Lower) && self.ahead(1) == Kind::Is) {
            return self.whole_type().map(ResultAnnotation::Type);
        }
        let subject = self.take_name();
        self.expect(Kind::Is, "`is`")?;
        Ok(ResultAnnotation::Predicate { subject, tested: self.whole_type()?, one_way })
    }

    pub fn anonymous_function(&mut self) -> Parsed<Expression> {
        let start = self.span();
        self.advance();
        let mut signature = self.signature()?;
        let mut parameters = self.parameters()?;
        if let [Parameter { pattern, annotation: Some(stated) }, _, ..] = parameters.as_slice()
            && let Some(name) = pattern.as_name().filter(|name| name.text == "self" && signature.is_none())
        {
            signature = Some(Signature { own_name: Some(name.clone()), stated: stated.clone() });
            parameters.remove(0);
        }
        if let (Some(signature), Some(annotation)) = (&signature, &parameters[0].annotation) {
            let fault = Diagnostic::error("syntax", annotation.span, "this parameter's type is already given");
            return self.fail(fault.with_related(signature.stated.span, "by the function's type"));
        }
        self.expect(Kind::Arrow, "`->`")?;
        let body = self.nested(Self::expression)?;
        self.function(start, Function { signature, parameters, result: None, body })
    }

    /// The `(T)` of `fun (T) x`: parentheses that read better as a type than as a parameter.
    fn signature(&mut self) -> Parsed<Option<Signature>> {
        if !self.at(Kind::OpenParen) {
            return Ok(None);
        }
        let start = self.position;
        let reported = self.diagnostics.len();
        let Err(as_parameter) = self.attempt(Self::parameter) else {
            self.position = start;
            self.diagnostics.truncate(reported);
            return Ok(None);
        };
        let stated = match self.attempt(Self::simple_type) {
            Ok(stated) => stated,
            Err(as_type) if as_type > as_parameter => self.simple_type()?,
            Err(_) => return Ok(None),
        };
        Ok(Some(Signature { own_name: None, stated }))
    }

    /// One or more.
    pub fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
        let mut parameters = Vec::new();
        while self.kind().starts_parameter() && !(self.strict_layout && self.at_item_boundary()) {
            self.extend_row(parameters.len(), "parameters")?;
            parameters.push(self.parameter()?);
        }
        if parameters.is_empty() { self.unexpected("a parameter's name") } else { Ok(parameters) }
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        let start = self.position;
        let reported = self.diagnostics.len();
        if self.at(Kind::OpenParen) && self.ahead(1) != Kind::CloseParen {
            self.advance();
            self.pattern()?;
            let is_annotated = self.at(Kind::Colon);
            self.position = start;
            self.diagnostics.truncate(reported);
            if is_annotated {
                return self.annotated_parameter();
            }
        }
        Ok(Parameter { pattern: self.simple_pattern()?, annotation: None })
    }

    /// `(p : T)`.
    fn annotated_parameter(&mut self) -> Parsed<Parameter> {
        if !self.at(Kind::OpenParen) {
            return Err(super::parser::Failed);
        }
        let opener = self.advance();
        let pattern = self.pattern()?;
        self.expect(Kind::Colon, "`:`")?;
        let annotation = Some(self.enclosed(Self::whole_type)?);
        if self.at(Kind::Comma) {
            let fault = Diagnostic::error("syntax", self.span(), "each annotated parameter has its own parentheses");
            return self.fail(fault.with_hint("write `(a : A) (b : B)`, or `((a, b) : (A, B))` for one tuple"));
        }
        self.close(opener, Kind::CloseParen, "`)`")?;
        Ok(Parameter { pattern, annotation })
    }
}

impl Kind {
    fn starts_parameter(self) -> bool {
        use Kind::*;
        matches!(self, Lower | Underscore | OpenParen | OpenBracket | OpenBrace)
    }
}

//! From another front end's tree to Worra's syntax tree. Nothing in the tree is trusted.

use crate::Value;
use crate::tree::{Binder, Definition, Expression, Item, Kind, Text};
use std::ops::Range;
use worra_frontend::diagnostic::Diagnostic;
use worra_frontend::limits::{DEPTH, INTEGERS, NESTING};
use worra_frontend::source::{FileId, Span};
use worra_frontend::syntax::ast::{self, ExpressionKind as Form, Operator};
use worra_frontend::syntax::parse_type;

pub fn items(items: &[Item], file: FileId, text: &str, faults: &mut Vec<Diagnostic>) -> Vec<ast::Item> {
    let mut lowering = Lowering { file, text, faults, depth: 0, nesting: 0 };
    items.iter().map(|item| lowering.item(item)).collect()
}

struct Lowering<'a> {
    file: FileId,
    text: &'a str,
    faults: &'a mut Vec<Diagnostic>,
    depth: usize,
    nesting: usize,
}

impl Lowering<'_> {
    fn item(&mut self, item: &Item) -> ast::Item {
        match item {
            Item::Define(definition) => ast::Item::Let(self.definition(definition)),
            Item::Evaluate(expression) => ast::Item::Evaluate(self.expression(expression)),
            Item::Atoms(names) => ast::Item::Atoms(names.iter().map(|name| self.name(name)).collect()),
            Item::Types(aliases) => {
                let alias = |(name, body): &(Text, Text)| ast::Alias {
                    name: self.name(name),
                    parameters: Vec::new(),
                    body: self.stated(body),
                };
                ast::Item::Types(aliases.iter().map(alias).collect())
            }
        }
    }

    fn definition(&mut self, definition: &Definition) -> ast::Definitions {
        let mut member = |binder: &Binder, value: &Expression| {
            let ast::Parameter { pattern, annotation } = self.parameter(binder);
            let mutable = matches!(definition, Definition::Mutable(..));
            ast::Definition { mutable, pattern, annotation, value: self.expression(value) }
        };
        let members = match definition {
            Definition::Constant(binder, value) | Definition::Mutable(binder, value) => vec![member(binder, value)],
            Definition::Recursive(members) => members.iter().map(|(binder, value)| member(binder, value)).collect(),
        };
        ast::Definitions { recursive: matches!(definition, Definition::Recursive(_)) && !members.is_empty(), members }
    }

    /// Keeps to the same limits as the parser does.
    fn expression(&mut self, expression: &Expression) -> ast::Expression {
        let span = self.span(&expression.range);
        let (links, levels) = match &*expression.kind {
            Kind::Apply(_, arguments) => (1 + arguments.len(), 1),
            Kind::Function(parameters, ..) => (1, 1 + parameters.len()),
            Kind::Let(..) | Kind::If(..) | Kind::Operator(..) | Kind::Sequence(_) => (1, 0),
            _ => (1, 1),
        };
        (self.depth, self.nesting) = (self.depth + links, self.nesting + levels);
        let kind = if self.depth > DEPTH as usize || self.nesting > NESTING as usize {
            self.fault("too-deep", span, "this is nested too deeply")
        } else {
            self.form(&expression.kind, span)
        };
        (self.depth, self.nesting) = (self.depth - links, self.nesting - levels);
        ast::Expression { kind, span }
    }

    fn form(&mut self, kind: &Kind, span: Span) -> Form {
        let word = |text: &String| ast::Name { text: text.clone(), span };
        match kind {
            Kind::Literal(value) => self.literal(value, span),
            Kind::Name(name) => Form::Name(ast::Path { module: None, name: word(name) }),
            Kind::Member(module, name) => Form::Name(ast::Path { module: Some(word(module).into()), name: word(name) }),
            Kind::Function(parameters, result, body) => self.function(parameters, result.as_ref(), body, span),
            Kind::Apply(function, arguments) => {
                let function = self.expression(function);
                let apply = |function, argument| ast::Expression {
                    kind: Form::Apply(Box::new(function), self.boxed(argument)),
                    span,
                };
                arguments.iter().fold(function, apply).kind
            }
            Kind::Let(definition, body) => Form::Let(self.definition(definition), self.boxed(body)),
            Kind::Sequence(parts) if parts.is_empty() => Form::Literal(ast::Literal::Unit),
            Kind::Sequence(parts) => Form::Sequence(self.all(parts)),
            Kind::If(condition, yes, no) => Form::If(self.boxed(condition), self.boxed(yes), Some(self.boxed(no))),
            Kind::Operator(symbol, left, right) => self.operator(symbol, left, right, span),
            Kind::Negate(operand) => Form::Negate(self.boxed(operand)),
            Kind::Is(subject, tested) => Form::Is(self.boxed(subject), self.stated(tested).into()),
            Kind::Ascribe(subject, stated) => Form::Ascribe(self.boxed(subject), self.stated(stated).into()),
            Kind::Tuple(parts) => Form::Tuple(self.all(parts)),
            Kind::List(parts) => Form::List(self.all(parts)),
            Kind::Array(parts) => Form::Array(self.all(parts)),
            Kind::Record(fields) => Form::Record(self.fields(fields)),
            Kind::Update(record, fields) if fields.is_empty() => self.expression(record).kind,
            Kind::Update(record, fields) => Form::Update(self.boxed(record), self.fields(fields)),
            Kind::Field(record, label) => Form::Field(self.boxed(record), self.name(label)),
            Kind::Element(tuple, index) => Form::Element(self.boxed(tuple), u32::from(*index)),
            Kind::Index(array, index) => Form::Index(self.boxed(array), self.boxed(index)),
            Kind::Assign(target, value) if matches!(*target.kind, Kind::Name(_) | Kind::Index(..)) => {
                Form::Assign(self.boxed(target), self.boxed(value))
            }
            Kind::Assign(..) => self.fault("bad-tree", span, "only a variable or an array's element can be assigned"),
            Kind::While(condition, body) => Form::While(self.boxed(condition), self.boxed(body)),
            Kind::Return(result) => Form::Return(self.boxed(result)),
            Kind::Break => Form::Break,
            Kind::Continue => Form::Continue,
        }
    }

    fn literal(&mut self, value: &Value, span: Span) -> Form {
        Form::Literal(match value {
            Value::Int(number) if INTEGERS.contains(number) => ast::Literal::Int(*number),
            Value::Int(_) => return self.fault("bad-tree", span, "this integer does not fit in 63 bits"),
            Value::Float(number) => ast::Literal::Float(*number),
            Value::Char(character) => ast::Literal::Char(*character),
            Value::String(text) => ast::Literal::String(text.clone()),
            Value::Bool(truth) => ast::Literal::Bool(*truth),
            Value::Unit => ast::Literal::Unit,
            _ => return self.fault("bad-tree", span, "this kind of value cannot be a literal"),
        })
    }

    fn function(&mut self, parameters: &[Binder], result: Option<&Text>, body: &Expression, span: Span) -> Form {
        let mut parameters: Vec<_> = parameters.iter().map(|binder| self.parameter(binder)).collect();
        if parameters.is_empty() {
            let pattern = ast::Pattern { kind: ast::PatternKind::Literal(ast::Literal::Unit), span };
            parameters.push(ast::Parameter { pattern, annotation: None });
        }
        let result = result.map(|stated| ast::ResultAnnotation::Type(self.stated(stated)));
        Form::Function(Box::new(ast::Function { signature: None, parameters, result, body: self.expression(body) }))
    }

    fn operator(&mut self, symbol: &str, left: &Expression, right: &Expression, span: Span) -> Form {
        let left = self.boxed(left);
        let right = self.boxed(right);
        let operator = match symbol {
            "&&" => return Form::And(left, right),
            "||" => return Form::Or(left, right),
            "::" => return Form::Cons(left, right),
            "+" => Operator::Add,
            "-" => Operator::Subtract,
            "*" => Operator::Multiply,
            "/" => Operator::Divide,
            "%" => Operator::Remainder,
            "==" => Operator::Equal,
            "!=" => Operator::NotEqual,
            "<" => Operator::Less,
            "<=" => Operator::LessOrEqual,
            ">" => Operator::Greater,
            ">=" => Operator::GreaterOrEqual,
            "^" => Operator::Concatenate,
            _ => return self.fault("bad-tree", span, &format!("Worra has no operator {symbol:?}")),
        };
        Form::Binary(operator, left, right)
    }

    fn parameter(&mut self, binder: &Binder) -> ast::Parameter {
        let name = self.name(&binder.name);
        let pattern = ast::Pattern { span: name.span, kind: ast::PatternKind::Variable(name) };
        ast::Parameter { pattern, annotation: binder.annotation.as_ref().map(|stated| self.stated(stated)) }
    }

    fn stated(&mut self, stated: &Text) -> ast::Type {
        let span = self.span(&stated.range);
        let mut parsed = parse_type(self.file, &stated.text).unwrap_or_else(|faults| {
            let reason = faults.first().map_or("", |fault| &fault.message);
            self.fault("bad-tree", span, &format!("{:?} is not a type: {reason}", stated.text));
            ast::Type { kind: ast::TypeKind::Unknown, span }
        });
        move_to(&mut parsed, span);
        parsed
    }

    fn fields(&mut self, fields: &[(Text, Expression)]) -> Vec<(ast::Name, ast::Expression)> {
        fields.iter().map(|(label, value)| (self.name(label), self.expression(value))).collect()
    }

    fn all(&mut self, parts: &[Expression]) -> Vec<ast::Expression> {
        parts.iter().map(|part| self.expression(part)).collect()
    }

    fn boxed(&mut self, expression: &Expression) -> Box<ast::Expression> {
        Box::new(self.expression(expression))
    }

    fn name(&self, name: &Text) -> ast::Name {
        ast::Name { text: name.text.clone(), span: self.span(&name.range) }
    }

    fn span(&self, range: &Range<usize>) -> Span {
        let start = self.text.floor_char_boundary(range.start);
        Span::new(self.file, start..self.text.floor_char_boundary(range.end).max(start))
    }

    fn fault(&mut self, code: &'static str, span: Span, message: &str) -> Form {
        self.faults.push(Diagnostic::error(code, span, message));
        Form::Error
    }
}

/// The spans of a parsed type point into its own text, which is no file.
fn move_to(stated: &mut ast::Type, span: Span) {
    use ast::TypeKind::*;
    stated.span = span;
    let move_all = |parts: &mut [ast::Type]| parts.iter_mut().for_each(|part| move_to(part, span));
    match &mut stated.kind {
        Unknown | Interval(..) | Char(_) | String(_) | Variable(_) => {}
        Tuple(parts) | Sequence(parts) | Union(parts) | Intersection(parts) | Difference(parts) => move_all(parts),
        Cons(first, second) | Arrow(first, second) => [first, second].into_iter().for_each(|part| move_to(part, span)),
        Negation(only) => move_to(only, span),
        Named(path, arguments) => {
            path.module.as_deref_mut().into_iter().chain([&mut path.name]).for_each(|name| name.span = span);
            move_all(arguments);
        }
        Record { fields, .. } => {
            for field in fields {
                field.label.span = span;
                move_to(&mut field.stated, span);
            }
        }
        Where(body, aliases) => {
            move_to(body, span);
            for alias in aliases {
                alias.parameters.iter_mut().chain([&mut alias.name]).for_each(|name| name.span = span);
                move_to(&mut alias.body, span);
            }
        }
    }
}

//! Where the parts of a file lie in its text, and which names each part can see.

use std::ops::Range;
use worra_frontend::source::{FileId, Span};
use worra_frontend::syntax::{self, ast};

#[derive(Default)]
pub struct Outline {
    pub items: Vec<Item>,
    /// Each comes before its parts.
    pub expressions: Vec<Site>,
    pub types: Vec<Site>,
    pub variables: Vec<Variable>,
    /// Each mention of a variable, with its index.
    pub uses: Vec<(Range<usize>, usize)>,
    /// The parameters that have no annotation.
    pub bare_parameters: Vec<Range<usize>>,
    /// The `=` of each definition that has no annotation of its value or result.
    pub bare_definitions: Vec<usize>,
    /// Annotations, steps, arms, elements and members of a `let rec`, each with its separator.
    pub removable: Vec<Range<usize>>,
    /// The innermost variable at the end of the file.
    pub scope: Option<usize>,
}

pub struct Item {
    /// Whole lines.
    pub range: Range<usize>,
    pub kind: ItemKind,
    /// The values, types, atoms and modules that it defines.
    pub names: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ItemKind {
    Function,
    Value,
    Expression,
    Declaration,
}

#[derive(Clone)]
pub struct Site {
    pub range: Range<usize>,
    pub form: Form,
    pub parts: Vec<Range<usize>>,
    /// The innermost variable.
    pub scope: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Literal,
    Name,
    Function,
    Call,
    Operation,
    /// An assignment, a store or a loop.
    Effect,
    /// A `for` over integers, whose first two parts are its limits.
    Count,
    /// A type after `is`.
    Tested,
    Other,
}

pub struct Variable {
    pub name: String,
    pub position: usize,
    pub is_mutable: bool,
    /// The number of parameters that its definition shows.
    pub arity: usize,
    outer: Option<usize>,
}

pub fn replaced(text: &str, range: Range<usize>, new: &str) -> String {
    [&text[..range.start], new, &text[range.end..]].concat()
}

impl Outline {
    /// Empty if the text has a syntax error.
    pub fn of(text: &str) -> Outline {
        let mut faults = Vec::new();
        let items = syntax::parse(FileId(0), text, &mut faults);
        let mut walk = Walk { text, outline: Outline::default() };
        items.iter().filter(|_| faults.is_empty()).for_each(|item| walk.item(item));
        walk.outline
    }

    /// The indices of the variables in a scope, innermost first.
    pub fn visible(&self, scope: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(scope, |&index| self.variables[index].outer)
    }
}

struct Walk<'a> {
    text: &'a str,
    outline: Outline,
}

impl Walk<'_> {
    fn item(&mut self, item: &ast::Item) {
        let first_variable = self.outline.variables.len();
        let (span, kind, names) = match item {
            ast::Item::Let(definitions) => {
                self.definitions(definitions);
                let first = &definitions.members[0];
                let is_function = matches!(first.value.kind, ast::ExpressionKind::Function(_));
                let defined = self.outline.visible(self.outline.scope).take_while(|&index| index >= first_variable);
                let names = defined.map(|index| self.outline.variables[index].name.clone()).collect();
                (first.pattern.span, if is_function { ItemKind::Function } else { ItemKind::Value }, names)
            }
            ast::Item::Evaluate(expression) => {
                self.expression(expression);
                (expression.span, ItemKind::Expression, Vec::new())
            }
            ast::Item::Types(aliases) => {
                aliases.iter().for_each(|alias| self.stated(&alias.body, Form::Other));
                let names = aliases.iter().map(|alias| alias.name.text.clone()).collect();
                (aliases[0].name.span, ItemKind::Declaration, names)
            }
            ast::Item::Atoms(atoms) => {
                (atoms[0].span, ItemKind::Declaration, atoms.iter().map(|atom| atom.text.clone()).collect())
            }
            ast::Item::Import(file, name) => (file.span, ItemKind::Declaration, vec![name.text.clone()]),
            ast::Item::External(_) | ast::Item::Broken(_) => return,
        };
        let start = self.text[..span.start as usize].rfind('\n').map_or(0, |end| end + 1);
        if let Some(previous) = self.outline.items.last_mut() {
            previous.range.end = start;
        }
        self.outline.items.push(Item { range: start..self.text.len(), kind, names });
    }

    fn definitions(&mut self, definitions: &ast::Definitions) {
        let define = |walk: &mut Self| {
            for member in &definitions.members {
                walk.pattern(&member.pattern);
                if let (Some(_), Some(variable)) = (member.pattern.as_name(), walk.outline.variables.last_mut()) {
                    variable.is_mutable = member.mutable;
                    if let ast::ExpressionKind::Function(function) = &member.value.kind {
                        variable.arity = function.parameters.len();
                    }
                }
            }
        };
        if definitions.recursive {
            define(self);
        }
        let ends: Vec<Span> = definitions.members.iter().map(|member| member.value.span).collect();
        self.outline.removable.extend(ends.windows(2).map(|pair| pair[0].end as usize..pair[1].end as usize));
        for member in &definitions.members {
            let (annotation, value) = match &member.value.kind {
                ast::ExpressionKind::Function(function) if !self.is_anonymous(&member.value) => {
                    (function.result.as_ref().map(ast::ResultAnnotation::stated), &function.body)
                }
                _ => (member.annotation.as_ref(), &member.value),
            };
            let sign = self.text[..value.span.start as usize].rfind('=');
            match annotation {
                Some(stated) => {
                    let colon = self.text[..stated.span.start as usize].rfind(':');
                    self.outline.removable.extend(colon.zip(sign).map(|(colon, sign)| colon..sign));
                }
                None => self.outline.bare_definitions.extend(sign),
            }
            member.annotation.iter().for_each(|stated| self.stated(stated, Form::Other));
            self.expression(&member.value);
        }
        if !definitions.recursive {
            define(self);
        }
    }

    /// False for the function in `let f x = e`, which has no text of its own.
    fn is_anonymous(&self, function: &ast::Expression) -> bool {
        self.text[function.span.range()].trim_start_matches('(').starts_with("fun ")
    }

    fn bind(&mut self, name: &ast::Name) {
        let outer = self.outline.scope.replace(self.outline.variables.len());
        let position = name.span.start as usize;
        self.outline.variables.push(Variable { name: name.text.clone(), position, is_mutable: false, arity: 0, outer });
    }

    fn pattern(&mut self, pattern: &ast::Pattern) {
        use ast::PatternKind::*;
        match &pattern.kind {
            Wildcard | Literal(_) => {}
            Name(ast::Path { name, .. }) | Variable(name) => self.bind(name),
            Tuple(parts) | List(parts) | Either(parts) => parts.iter().for_each(|part| self.pattern(part)),
            Cons(head, tail) => [head, tail].into_iter().for_each(|part| self.pattern(part)),
            Record { fields, .. } => fields.iter().for_each(|field| self.pattern(&field.1)),
            Is(inner, tested) => {
                self.pattern(inner);
                self.stated(tested, Form::Tested);
            }
        }
    }

    fn stated(&mut self, stated: &ast::Type, form: Form) {
        let parts = stated.parts().iter().map(|part| part.span.range()).collect();
        self.outline.types.push(Site { range: stated.span.range(), form, parts, scope: None });
        stated.parts().into_iter().for_each(|part| self.stated(part, form));
    }

    fn mention(&mut self, path: &ast::Path) -> bool {
        let outline = &mut self.outline;
        let is_named = |&index: &usize| path.module.is_none() && outline.variables[index].name == path.name.text;
        let variable = outline.visible(outline.scope).find(is_named);
        outline.uses.extend(variable.map(|variable| (path.name.span.range(), variable)));
        variable.is_some()
    }

    fn expression(&mut self, expression: &ast::Expression) {
        use ast::ExpressionKind::*;
        let form = match &expression.kind {
            Name(path) if !self.mention(path) && path.name.text == "print" => return,
            Function(function) if !self.is_anonymous(expression) => return self.function(function),
            Literal(_) => Form::Literal,
            Name(_) => Form::Name,
            Function(_) => Form::Function,
            Apply(..) => Form::Call,
            Binary(..) | And(..) | Or(..) => Form::Operation,
            Assign(..) | While(..) | ForEach { .. } => Form::Effect,
            ForRange { .. } => Form::Count,
            _ => Form::Other,
        };
        let scope = self.outline.scope;
        let index = self.outline.expressions.len();
        self.outline.expressions.push(Site { range: expression.span.range(), form, parts: Vec::new(), scope });
        self.outline.expressions[index].parts = self.parts(expression).iter().map(|part| part.span.range()).collect();
        self.outline.scope = scope;
    }

    fn function(&mut self, function: &ast::Function) {
        let scope = self.outline.scope;
        if let Some(signature) = &function.signature {
            signature.own_name.iter().for_each(|name| self.bind(name));
            self.stated(&signature.stated, Form::Other);
        }
        for parameter in &function.parameters {
            self.pattern(&parameter.pattern);
            match &parameter.annotation {
                Some(stated) => self.stated(stated, Form::Other),
                None => self.outline.bare_parameters.push(parameter.pattern.span.range()),
            }
        }
        function.result.iter().for_each(|result| self.stated(result.stated(), Form::Other));
        self.expression(&function.body);
        self.outline.scope = scope;
    }

    /// Walks the parts of an expression, and gives them.
    fn parts<'e>(&mut self, expression: &'e ast::Expression) -> Vec<&'e ast::Expression> {
        use ast::ExpressionKind::*;
        let mut walked: Vec<&ast::Expression> = Vec::new();
        let rest: Vec<&ast::Expression> = match &expression.kind {
            Error | Literal(_) | Name(_) | Break | Continue => Vec::new(),
            Function(function) => {
                self.function(function);
                return vec![&function.body];
            }
            Apply(a, b) | And(a, b) | Or(a, b) | Binary(_, a, b) | Cons(a, b) | Index(a, b) | While(a, b) => vec![a, b],
            Negate(a) | Delete(a, _) | Field(a, _) | Element(a, _) | Return(a) => vec![a],
            Let(definitions, body) => {
                self.definitions(definitions);
                walked.push(&definitions.members[0].value);
                vec![body]
            }
            Sequence(parts) | Tuple(parts) | List(parts) | Array(parts) => {
                let between = |pair: &[ast::Expression]| pair[0].span.start as usize..pair[1].span.start as usize;
                self.outline.removable.extend(parts.windows(2).map(between));
                parts.iter().collect()
            }
            If(condition, yes, no) => [condition, yes].into_iter().chain(no).map(|part| &**part).collect(),
            kind @ (Is(inner, stated) | Ascribe(inner, stated)) => {
                self.stated(stated, if let Is(..) = kind { Form::Tested } else { Form::Other });
                vec![inner]
            }
            Record(fields) => fields.iter().map(|field| &field.1).collect(),
            Update(record, fields) => fields.iter().map(|field| &field.1).chain([&**record]).collect(),
            Assign(target, value) => match &target.kind {
                Index(array, index) => vec![array, index, value],
                Name(path) => {
                    self.mention(path);
                    vec![value]
                }
                _ => vec![value],
            },
            Match(subject, arms) => {
                self.expression(subject);
                let between =
                    |pair: &[ast::Arm]| pair[0].pattern.span.start as usize..pair[1].pattern.span.start as usize;
                self.outline.removable.extend(arms.windows(2).map(between));
                let scope = self.outline.scope;
                for arm in arms {
                    self.pattern(&arm.pattern);
                    arm.guard.iter().chain([&arm.body]).for_each(|part| self.expression(part));
                    self.outline.scope = scope;
                }
                return arms.iter().map(|arm| &arm.body).chain([&**subject]).collect();
            }
            ForRange { counter, first, last, body } => {
                walked = vec![first, last];
                walked.iter().for_each(|limit| self.expression(limit));
                self.bind(counter);
                vec![body]
            }
            ForEach { pattern, collection, body } => {
                self.expression(collection);
                self.pattern(pattern);
                walked.push(collection);
                vec![body]
            }
        };
        rest.iter().for_each(|part| self.expression(part));
        [walked, rest].concat()
    }
}

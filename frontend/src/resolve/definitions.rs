//! Definitions and functions, and the type variables that they own.

use super::scope::Value;
use super::{Owner, Resolver};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast;
use crate::tree::*;
use crate::wording::quote;
use rustc_hash::FxHashMap;
use worra_types::{Type, TypeVariable};

impl Resolver<'_> {
    /// Leaves the defined names in scope.
    pub(super) fn definitions(&mut self, definitions: &ast::Definitions) -> Definitions {
        match definitions.members.as_slice() {
            [only] if !definitions.recursive => self.plain_definition(only),
            members => self.recursive_definitions(members),
        }
    }

    fn plain_definition(&mut self, definition: &ast::Definition) -> Definitions {
        if let (Some(name), Some(function)) = (definition.pattern.as_name(), defined_function(definition)) {
            let variable = self.loader.program.add_variable(&name.text, name.span, false);
            self.context.not_recursive.push((name.text.clone(), true));
            let members = vec![self.function_definition(variable, definition, function)];
            self.context.not_recursive.pop();
            self.context.scope.bind(&name.text, Value::Variable(variable));
            return Definitions { recursive: own_name(function).is_some(), members };
        }
        let annotation = definition.annotation.as_ref().map(|stated| self.annotation(stated));
        let name = definition.pattern.as_name().map(|name| name.text.clone());
        self.context.not_recursive.push((name.unwrap_or_default(), false));
        let value = self.expression(&definition.value);
        self.context.not_recursive.pop();
        let pattern = self.binding_pattern(&definition.pattern, definition.mutable);
        Definitions {
            recursive: false,
            members: vec![Definition { pattern, annotation, value, type_variables: Vec::new() }],
        }
    }

    fn recursive_definitions(&mut self, members: &[ast::Definition]) -> Definitions {
        let mut seen = FxHashMap::default();
        let mut functions = Vec::new();
        for member in members {
            let (Some(name), Some(function)) = (member.pattern.as_name(), defined_function(member)) else {
                self.refuse_recursion(member);
                continue;
            };
            self.check_distinct(&mut seen, name, "duplicate-name", "is defined twice in this `let rec`");
            functions.push((self.bind_variable(name, false), member, function));
        }
        let members = functions
            .into_iter()
            .map(|(variable, member, function)| self.function_definition(variable, member, function));
        let members: Vec<_> = members.collect();
        Definitions { recursive: !members.is_empty(), members }
    }

    fn refuse_recursion(&mut self, member: &ast::Definition) {
        if !matches!(member.value.kind, ast::ExpressionKind::Error) {
            let fault = Diagnostic::error("not-a-function", member.pattern.span, "`let rec` defines only functions");
            let hint = if member.mutable { "remove `mut`" } else { "give it a parameter, or remove `rec`" };
            self.report(fault.with_hint(hint));
        }
        let pattern = self.binding_pattern(&member.pattern, false);
        let program = &self.loader.program;
        let scope = &mut self.context.scope;
        pattern.for_each_variable(&mut |variable| scope.bind(&program[variable].name, Value::Broken));
    }

    fn function_definition(
        &mut self,
        variable: VariableId,
        definition: &ast::Definition,
        function: &ast::Function,
    ) -> Definition {
        let mut signature: Vec<_> = definition.annotation.iter().collect();
        collect_signature(function, &mut signature);
        let ((annotation, value), type_variables) = self.owning(&signature, |resolver| {
            let annotation = definition.annotation.as_ref().map(|stated| resolver.annotation(stated));
            (annotation, resolver.function(function, Some(variable), definition.value.span))
        });
        let pattern = Pattern { kind: PatternKind::Variable(variable), span: definition.pattern.span };
        Definition { pattern, annotation, value, type_variables }
    }

    /// Works inside a function definition with these annotations, and gives the type variables that it owns.
    fn owning<T>(&mut self, signature: &[&ast::Type], work: impl FnOnce(&mut Self) -> T) -> (T, Vec<TypeVariable>) {
        self.context.owners.push(Owner::default());
        for stated in signature {
            stated.for_each_variable(&mut |name| {
                if self.variable_of_signature(name).is_none()
                    && let Some(owner) = self.context.owners.last_mut()
                {
                    owner.in_signature.push((name.to_owned(), self.types.new_variable(name)));
                }
            });
        }
        let result = work(self);
        let owner = self.context.owners.pop().unwrap_or_default();
        (result, owner.in_signature.into_iter().chain(owner.in_body).map(|entry| entry.1).collect())
    }

    fn variable_of_signature(&self, name: &str) -> Option<TypeVariable> {
        let mut all = self.context.owners.iter().flat_map(|owner| &owner.in_signature);
        all.find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// `None` outside every function definition.
    pub(super) fn type_variable(&mut self, name: &str) -> Option<TypeVariable> {
        self.variable_of_signature(name).or_else(|| {
            let in_body = &mut self.context.owners.first_mut()?.in_body;
            if !in_body.iter().any(|entry| entry.0 == name) {
                in_body.push((name.to_owned(), self.types.new_variable(name)));
            }
            in_body.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
        })
    }

    pub(super) fn anonymous_function(&mut self, function: &ast::Function, span: Span) -> ExpressionId {
        let Some(name) = own_name(function) else { return self.function(function, None, span) };
        let variable = self.loader.program.add_variable(&name.text, name.span, false);
        let value = self.function(function, Some(variable), span);
        let pattern = Pattern { kind: PatternKind::Variable(variable), span: name.span };
        let members = vec![Definition { pattern, annotation: None, value, type_variables: Vec::new() }];
        let itself = self.add(ExpressionKind::Variable(variable), span);
        self.add(ExpressionKind::Let(Definitions { recursive: true, members }, itself), span)
    }

    /// `itself` is what `self` stands for, if the function has that form.
    fn function(&mut self, function: &ast::Function, itself: Option<VariableId>, span: Span) -> ExpressionId {
        let signature = function.signature.as_ref().map(|signature| self.annotation(&signature.stated));
        let outer = (self.context.in_function, self.context.in_loop);
        (self.context.in_function, self.context.in_loop) = (true, false);
        let (parameters, result, body) = self.scoped(|resolver| {
            if let (Some(name), Some(variable)) = (own_name(function), itself) {
                resolver.context.scope.bind(&name.text, Value::Variable(variable));
            }
            let parameters = resolver.parameters(&function.parameters);
            let result = function.result.as_ref().and_then(|result| resolver.result_annotation(result, &parameters));
            (parameters, result, resolver.expression(&function.body))
        });
        (self.context.in_function, self.context.in_loop) = outer;
        self.curried(parameters, signature, result, body, span)
    }

    fn parameters(&mut self, parameters: &[ast::Parameter]) -> Vec<(Pattern, Option<Annotation>)> {
        let resolve = |parameter: &ast::Parameter| {
            let annotation = parameter.annotation.as_ref().map(|stated| self.annotation(stated));
            (self.binding_pattern(&parameter.pattern, false), annotation)
        };
        parameters.iter().map(resolve).collect()
    }

    fn curried(
        &mut self,
        parameters: Vec<(Pattern, Option<Annotation>)>,
        signature: Option<Annotation>,
        mut result: Option<ResultAnnotation>,
        mut body: ExpressionId,
        whole: Span,
    ) -> ExpressionId {
        for (position, (parameter, annotation)) in parameters.into_iter().enumerate().rev() {
            let (span, signature) = if position == 0 { (whole, signature) } else { (parameter.span.to(whole), None) };
            let function = Function { parameter, annotation, result: result.take(), signature, body };
            body = self.add(ExpressionKind::Function(Box::new(function)), span);
        }
        body
    }

    fn result_annotation(
        &mut self,
        result: &ast::ResultAnnotation,
        parameters: &[(Pattern, Option<Annotation>)],
    ) -> Option<ResultAnnotation> {
        let stated = self.try_annotation(result.stated());
        let ast::ResultAnnotation::Predicate { subject: name, one_way, .. } = result else {
            return Some(ResultAnnotation::Type(
                stated.unwrap_or(Annotation { stated: Type::UNKNOWN, span: result.stated().span }),
            ));
        };
        let mut variables = parameters.iter().rev().filter_map(|parameter| parameter.0.as_variable());
        let subject = variables.find(|variable| self.loader.program[*variable].name == name.text);
        if subject.is_none() {
            let message = format!("{} is not a parameter of this function", quote(&name.text));
            let hint = "a predicate speaks of one whole parameter of its own function";
            self.report(Diagnostic::error("bad-predicate", name.span, message).with_hint(hint));
        }
        Some(ResultAnnotation::Predicate { subject: subject?, tested: stated?, one_way: *one_way })
    }

    /// The result of a primitive that is not `trusted` is checked.
    pub(super) fn external(&mut self, external: &ast::External, trusted: bool) -> Definitions {
        let span = external.name.span.to(external.result.span);
        let annotations = external.parameters.iter().filter_map(|parameter| parameter.annotation.as_ref());
        let signature: Vec<_> = annotations.chain([&external.result]).collect();
        let (value, type_variables) = self.owning(&signature, |resolver| {
            let parameters = resolver.scoped(|resolver| resolver.parameters(&external.parameters));
            let result = resolver.annotation(&external.result);
            let variables = parameters.iter().filter_map(|parameter| parameter.0.as_variable());
            let primitive = Primitive {
                name: external.primitive.clone(),
                arguments: variables.map(|variable| resolver.add(ExpressionKind::Variable(variable), span)).collect(),
                result: if trusted { result.stated } else { Type::UNKNOWN },
                pure: external.pure,
            };
            let body = resolver.add(ExpressionKind::Primitive(Box::new(primitive)), span);
            resolver.curried(parameters, None, Some(ResultAnnotation::Type(result)), body, span)
        });
        let pattern = Pattern {
            kind: PatternKind::Variable(self.bind_variable(&external.name, false)),
            span: external.name.span,
        };
        Definitions { recursive: false, members: vec![Definition { pattern, annotation: None, value, type_variables }] }
    }
}

fn defined_function(definition: &ast::Definition) -> Option<&ast::Function> {
    match &definition.value.kind {
        ast::ExpressionKind::Function(function) if !definition.mutable => Some(function),
        _ => None,
    }
}

fn own_name(function: &ast::Function) -> Option<&ast::Name> {
    function.signature.as_ref()?.own_name.as_ref()
}

/// The annotations of a function and of those that directly continue it, as in `fun x -> fun y -> …`.
fn collect_signature<'a>(function: &'a ast::Function, annotations: &mut Vec<&'a ast::Type>) {
    annotations.extend(function.signature.iter().map(|signature| &signature.stated));
    annotations.extend(function.parameters.iter().filter_map(|parameter| parameter.annotation.as_ref()));
    annotations.extend(function.result.iter().map(ast::ResultAnnotation::stated));
    if let ast::ExpressionKind::Function(inner) = &function.body.kind {
        collect_signature(inner, annotations);
    }
}

//! `letrec` and the top level, where every name is in scope everywhere.
//!
//! The core tree defines a variable before its uses, and only functions recursively. So the entries are put in order,
//! and a value that a function may read before it exists is also kept in a cell, which that function tests.

use super::bindings::{Bound, Name, Signature};
use super::reader::Datum;
use super::schedule::{self, schedule};
use super::stated::Stated;
use super::types::TypeId;
use super::{Binding, Lowering, Typed};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::tree::*;
use crate::wording::quote;
use worra_types::{Atom, Type};

pub struct Group {
    entries: Vec<Entry>,
    /// The entry being lowered, unless it is the body of a `letrec`.
    current: Option<usize>,
    uses: Vec<Use>,
    /// How many functions enclose the group.
    functions: u32,
}

struct Entry {
    /// `None` for an expression at the top level.
    variable: Option<VariableId>,
    stated: Option<Stated>,
    /// `None` while an unannotated `define` is not lowered.
    of: Option<TypeId>,
    value: Option<Typed>,
}

struct Use {
    user: usize,
    used: usize,
    expression: ExpressionId,
    in_function: bool,
}

/// An entry that is declared but not lowered.
pub enum Pending<'d> {
    Function(Signature<'d>, Span),
    Value(&'d Datum),
    /// An expression at the top level.
    Printed(&'d Datum),
}

impl<'d> Lowering<'_, 'd> {
    pub(super) fn letrec(&mut self, bindings: &'d Datum, body: &'d [Datum], span: Span) -> Option<Typed> {
        let all = self.all_bound(bindings)?;
        self.open_group();
        let mut names = Vec::new();
        let mut pending = Vec::new();
        for Bound { name, stated, value } in all {
            let lambda = value.form("lambda").filter(|_| self.local("lambda").is_none()).and_then(<[_]>::split_first);
            let signature =
                lambda.and_then(|(parameters, rest)| self.signature(parameters.list(), parameters.span, rest));
            let (binding, entry) = match signature {
                Some(signature) => self.declare_function(name, stated, signature, value.span),
                None => self.declare_value(name, stated.or(Some(Stated { id: TypeId::DYN, span: name.span })), value),
            };
            names.push((name.text, binding));
            pending.push(entry);
        }
        let body = self.with_names(&names, |lowering| {
            pending.iter().enumerate().for_each(|(position, entry)| lowering.lower_entry(position, entry));
            lowering.body(body)
        });
        let steps = self.close_group();
        let body = body?;
        let link = |rest, (_, step)| match step {
            ItemKind::Define(definitions) => self.add(ExpressionKind::Let(definitions, rest), span),
            ItemKind::Evaluate(first) => self.add(ExpressionKind::Sequence(vec![first, rest]), span),
        };
        Some(Typed { expression: steps.into_iter().rev().fold(body.expression, link), of: body.of })
    }

    pub(super) fn open_group(&mut self) {
        self.groups.push(Group { entries: Vec::new(), current: None, uses: Vec::new(), functions: self.functions });
    }

    pub(super) fn declare_function(
        &mut self,
        name: Name,
        stated: Option<Stated>,
        mut signature: Signature<'d>,
        span: Span,
    ) -> (Binding, Pending<'d>) {
        let of = stated.map_or_else(|| self.fix_type(&mut signature), |stated| stated.id);
        (self.declare(Some(name), stated, Some(of)), Pending::Function(signature, span))
    }

    pub(super) fn declare_value(
        &mut self,
        name: Name,
        stated: Option<Stated>,
        value: &'d Datum,
    ) -> (Binding, Pending<'d>) {
        (self.declare(Some(name), stated, stated.map(|stated| stated.id)), Pending::Value(value))
    }

    pub(super) fn declare(&mut self, name: Option<Name>, stated: Option<Stated>, of: Option<TypeId>) -> Binding {
        let variable = name.map(|name| self.new_variable(name));
        let group = self.groups.len() - 1;
        self.groups[group].entries.push(Entry { variable, stated, of, value: None });
        Binding::Recursive(group, self.groups[group].entries.len() - 1)
    }

    pub(super) fn lower_entry(&mut self, position: usize, pending: &Pending<'d>) {
        let group = self.groups.len() - 1;
        self.groups[group].current = Some(position);
        let value = match pending {
            Pending::Function(signature, span) => self.lambda(signature, *span),
            Pending::Value(value) => self.expression(value),
            Pending::Printed(value) => self.printed(value),
        };
        self.groups[group].current = None;
        let entry = &mut self.groups[group].entries[position];
        (entry.value, entry.of) = (Some(value), entry.of.or(Some(value.of)));
    }

    pub(super) fn recursive_variable(&mut self, group: usize, used: usize, span: Span) -> Typed {
        let entry = &mut self.groups[group].entries[used];
        if entry.of.is_none() {
            (entry.of, entry.stated) = (Some(TypeId::DYN), Some(Stated { id: TypeId::DYN, span }));
        }
        let kind = entry.variable.map_or(ExpressionKind::Error, ExpressionKind::Variable);
        let of = entry.of;
        let expression = self.add(kind, span);
        let group = &mut self.groups[group];
        let in_function = self.functions > group.functions;
        group.uses.extend(group.current.map(|user| Use { user, used, expression, in_function }));
        Typed { expression, of: of.unwrap_or(TypeId::DYN) }
    }

    /// The steps in order, each with its first entry unless it only serves a cell.
    pub(super) fn close_group(&mut self) -> Vec<(Option<usize>, ItemKind)> {
        let Some(Group { entries, uses, .. }) = self.groups.pop() else { return Vec::new() };
        let is_function =
            |entry: &Entry| entry.value.is_some_and(|value| self.loader.program.function(value.expression).is_some());
        let mut graph: Vec<_> =
            entries.iter().map(|entry| schedule::Entry { is_function: is_function(entry), uses: Vec::new() }).collect();
        uses.iter().for_each(|mention| graph[mention.user].uses.push(mention.used));
        let order = schedule(&graph);
        let mut step_of = vec![0; entries.len()];
        order.iter().enumerate().for_each(|(step, members)| members.iter().for_each(|entry| step_of[*entry] = step));

        let mut steps = Vec::new();
        let mut cells = vec![None; entries.len()];
        let mut recursive = vec![false; order.len()];
        for mention in uses.iter().filter(|mention| step_of[mention.user] <= step_of[mention.used]) {
            let entry = &entries[mention.used];
            match entry.variable {
                _ if graph[mention.used].is_function => recursive[step_of[mention.used]] = true,
                Some(variable) if mention.in_function => {
                    let cell = *cells[mention.used].get_or_insert_with(|| self.new_cell(variable, entry, &mut steps));
                    self.read_from_cell(mention.expression, cell);
                }
                Some(variable) => self.refuse_early_use(mention.expression, variable),
                None => {}
            }
        }
        for (members, recursive) in order.iter().zip(recursive) {
            let first = members[0];
            let mut definitions = Vec::new();
            for entry in members.iter().map(|member| &entries[*member]) {
                match (entry.variable, entry.value) {
                    (Some(variable), Some(value)) => definitions.push(self.definition(variable, entry.stated, value)),
                    (_, value) => steps.extend(value.map(|value| (Some(first), ItemKind::Evaluate(value.expression)))),
                }
            }
            if !definitions.is_empty() {
                steps.push((Some(first), ItemKind::Define(Definitions { recursive, members: definitions })));
            }
            if let (Some(cell), Some(variable)) = (cells[first], entries[first].variable) {
                steps.push((None, ItemKind::Evaluate(self.fill_cell(cell, variable))));
            }
        }
        steps
    }

    /// The cell holds `nil`, and then a tuple of the value alone.
    fn new_cell(
        &mut self,
        variable: VariableId,
        entry: &Entry,
        steps: &mut Vec<(Option<usize>, ItemKind)>,
    ) -> VariableId {
        let Variable { name, span, .. } = self.loader.program[variable].clone();
        let cell = self.loader.program.add_variable(&name, span, true);
        let filled = self.table.core_tuple(&[entry.of.unwrap_or(TypeId::DYN)], self.types);
        let annotation = Annotation { stated: self.types.union(Type::NIL, filled), span };
        let empty = self.add(ExpressionKind::Literal(Literal::Atom(Atom::NIL)), span);
        let members = vec![self.plain_definition(cell, Some(annotation), empty)];
        steps.push((None, ItemKind::Define(Definitions { recursive: false, members })));
        cell
    }

    fn fill_cell(&mut self, cell: VariableId, variable: VariableId) -> ExpressionId {
        let span = self.loader.program[variable].span;
        let value = self.add(ExpressionKind::Variable(variable), span);
        let filled = self.add(ExpressionKind::Tuple(vec![value]), span);
        self.add(ExpressionKind::Assign(cell, filled), span)
    }

    fn read_from_cell(&mut self, mention: ExpressionId, cell: VariableId) {
        let span = self.loader.program[mention].span;
        let name = self.loader.program[cell].name.clone();
        let value = self.new_variable(Name { text: &name, span });
        let message = self.types.string_id(&too_early(&name));
        let message = self.add(ExpressionKind::Literal(Literal::String(message)), span);
        let filled = PatternKind::Tuple(vec![Pattern { kind: PatternKind::Variable(value), span }]);
        let arms = [(filled, ExpressionKind::Variable(value)), (PatternKind::Wildcard, ExpressionKind::Fail(message))];
        let arms =
            arms.map(|(kind, body)| Arm { pattern: Pattern { kind, span }, guard: None, body: self.add(body, span) });
        let subject = self.add(ExpressionKind::Variable(cell), span);
        self.loader.program.expressions[mention.0 as usize].kind = ExpressionKind::Match(subject, arms.into());
    }

    fn refuse_early_use(&mut self, mention: ExpressionId, variable: VariableId) {
        let program = &mut self.loader.program;
        program.expressions[mention.0 as usize].kind = ExpressionKind::Error;
        let fault = Diagnostic::error("used-too-early", program[mention].span, too_early(&program[variable].name));
        let fault = fault.with_related(program[variable].span, "it is defined here");
        self.report(fault.with_note("values are defined in order, and only a function may mention a later one"));
    }
}

fn too_early(name: &str) -> String {
    format!("{} is read before its definition has run", quote(name))
}

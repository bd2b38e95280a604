//! `mut` variables: a write gives the variable a new term, and whatever may write it gives it an unknown one.

use crate::check::callables::effects::Effect;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::uses::coerce::{Expected, Reason};
use crate::check::{Binding, Pass};
use crate::source::{FileId, Span};
use crate::tree::{Annotation, Definitions, ExpressionId, ExpressionKind, Item, ItemKind, Origin, Program, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};
use worra_types::Type;

/// Where the program writes its variables. Positions count expressions in the order of evaluation.
#[derive(Clone, Default)]
pub(crate) struct Writes {
    variables: FxHashMap<VariableId, Usage>,
    /// For each function, its position and those of the loops around it, outermost first.
    functions: FxHashMap<ExpressionId, (u64, Vec<u64>)>,
    /// The `mut` variables that each function uses from outside.
    free: FxHashMap<ExpressionId, Vec<VariableId>>,
    /// The variables that each loop assigns to.
    pub loops: FxHashMap<ExpressionId, Vec<VariableId>>,
    library_files: FxHashSet<FileId>,
    position: u64,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    defined_at: u64,
    /// How many functions enclose the definition.
    depth: usize,
    last_write: u64,
    written_by_closure: bool,
}

#[derive(Default)]
struct Surroundings {
    depth: usize,
    loops: Vec<u64>,
    assigned: Vec<VariableId>,
    mentioned: Vec<VariableId>,
}

impl Writes {
    /// Returns the item's size.
    pub fn survey(&mut self, program: &Program, item: &Item) -> u64 {
        let start = self.position;
        let mut around = Surroundings::default();
        match &item.kind {
            ItemKind::Evaluate(expression) => self.visit(program, *expression, &mut around),
            ItemKind::Define(definitions) => {
                self.define(program, definitions, 0);
                for member in &definitions.members {
                    self.visit(program, member.value, &mut around);
                    if item.origin == Origin::Library {
                        self.library_files.insert(program[member.value].span.file);
                    }
                }
            }
        }
        self.position - start
    }

    pub fn is_library_file(&self, file: FileId) -> bool {
        self.library_files.contains(&file)
    }

    fn define(&mut self, program: &Program, definitions: &Definitions, depth: usize) {
        let variables = definitions.members.iter().filter_map(|member| member.pattern.as_variable());
        for variable in variables.filter(|&variable| program[variable].mutable) {
            self.variables.insert(variable, Usage { defined_at: self.position, depth, ..Usage::default() });
        }
    }

    fn visit(&mut self, program: &Program, expression: ExpressionId, around: &mut Surroundings) {
        use ExpressionKind::*;
        self.position += 1;
        let kind = &program[expression].kind;
        let is_loop = matches!(kind, While(..) | ForRange { .. } | ForEach { .. });
        let assigned_before = around.assigned.len();
        let mentioned_before = around.mentioned.len();
        match kind {
            Variable(variable) | Assign(variable, _) if program[*variable].mutable => around.mentioned.push(*variable),
            Let(definitions, _) => self.define(program, definitions, around.depth),
            Function(_) => {
                self.functions.insert(expression, (self.position, around.loops.clone()));
                around.depth += 1;
            }
            _ if is_loop => around.loops.push(self.position),
            _ => {}
        }
        program.for_each_child(expression, |child| self.visit(program, child, around));
        match kind {
            Function(_) => {
                around.depth -= 1;
                let mut free = around.mentioned.split_off(mentioned_before);
                free.retain(|&variable| self.usage(variable).depth <= around.depth);
                free.sort_unstable();
                free.dedup();
                around.mentioned.extend(&free);
                self.free.extend((!free.is_empty()).then_some((expression, free)));
            }
            Assign(variable, _) => {
                let usage = self.variables.entry(*variable).or_default();
                usage.last_write = self.position + 1;
                usage.written_by_closure |= around.depth > usage.depth;
                around.assigned.push(*variable);
            }
            _ if is_loop => {
                around.loops.pop();
                let mut assigned = around.assigned.split_off(assigned_before);
                assigned.sort_unstable();
                assigned.dedup();
                around.assigned.extend(&assigned);
                self.loops.insert(expression, assigned);
            }
            _ => {}
        }
    }

    fn usage(&self, variable: VariableId) -> Usage {
        self.variables.get(&variable).copied().unwrap_or_default()
    }

    pub fn is_written_by_closure(&self, variable: VariableId) -> bool {
        self.usage(variable).written_by_closure
    }

    /// Whether the variable may be written between the making of a function and a call of it.
    fn is_written_after(&self, variable: VariableId, function: ExpressionId) -> bool {
        let (usage, (position, loops)) = (self.usage(variable), &self.functions[&function]);
        let earliest = loops.iter().find(|&&start| start > usage.defined_at).unwrap_or(position);
        usage.written_by_closure || usage.last_write > *earliest
    }
}

impl Pass<'_> {
    pub(crate) fn define_mutable(&mut self, variable: VariableId, annotation: Option<Annotation>, value: ExpressionId) {
        let (declared, annotation) = annotation.map_or((Type::UNKNOWN, None), |it| (it.stated, Some(it.span)));
        let term = self.written_value(value, declared, annotation);
        let since = self.steps;
        self.bindings.insert(variable, Binding { term, declared, annotation, since });
        self.facts.mutable.push(variable);
    }

    pub(crate) fn assign(&mut self, variable: VariableId, value: ExpressionId, span: Span) -> Term {
        let Some(&Binding { declared, annotation, .. }) = self.bindings.get(&variable) else {
            return self.infer(value);
        };
        let term = self.written_value(value, declared, annotation);
        self.rebind(variable, term);
        if self.is_captured(variable) {
            // Through this function, untyped code may store whatever the instance's domain lets in.
            self.needs_exact_types |= self.types.has_variables(declared);
            self.effect.add(&Effect { impure: Some(span), writes: vec![variable], ..Effect::default() });
        }
        self.unit()
    }

    fn written_value(&mut self, value: ExpressionId, declared: Type, annotation: Option<Span>) -> Term {
        let inner = self.expression(value, Some(Expected::new(declared, Reason::Variable).asked_by(annotation)));
        let found = self.type_of(inner);
        let narrowed = self.types.intersection(declared, found);
        self.terms.fresh(Shape::View { inner, annotated: false }, narrowed)
    }

    /// Whether a `mut` variable belongs to a function around the current one.
    pub(crate) fn is_captured(&self, variable: VariableId) -> bool {
        self.writes.usage(variable).depth < self.frames.len()
    }

    pub(crate) fn forget_writes_of(&mut self, effect: &Effect) {
        if effect.is_known() {
            effect.writes.iter().for_each(|&variable| self.forget_variable(variable));
        } else {
            self.forget(|pass, variable| {
                pass.writes.is_written_by_closure(variable) || pass.is_open_to_writes(variable)
            });
        }
    }

    /// Narrows the `mut` variables in scope to those that a function uses, and forgets what may be written before it is
    /// called. Returns those that were in scope.
    pub(crate) fn enter_function(&mut self, function: ExpressionId) -> Vec<VariableId> {
        let mut used = self.writes.free.get(&function).cloned().unwrap_or_default();
        used.retain(|variable| self.bindings.contains_key(variable));
        let outer = std::mem::replace(&mut self.facts.mutable, used);
        self.forget(|pass, variable| {
            pass.writes.is_written_after(variable, function) || pass.is_open_to_writes(variable)
        });
        outer
    }

    pub(crate) fn forget_all_writable(&mut self) {
        self.forget(|_, _| true);
    }

    fn is_open_to_writes(&self, variable: VariableId) -> bool {
        self.open_ended && self.writes.usage(variable).depth == 0
    }

    fn forget(&mut self, is_written: impl Fn(&Self, VariableId) -> bool) {
        for index in 0..self.facts.mutable.len() {
            let variable = self.facts.mutable[index];
            if is_written(self, variable) {
                self.forget_variable(variable);
            }
        }
    }

    fn forget_variable(&mut self, variable: VariableId) {
        if let Some(declared) = self.bindings.get(&variable).map(|binding| binding.declared) {
            let unknown = self.symbol(declared);
            self.rebind(variable, unknown);
        }
    }
}

//! Where each variable lives, and what the code being lowered stands inside of.

use super::Lowering;
use super::builder::Register;
use crate::ir::{Constant, GlobalId, Operation, Site, SiteId, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use worra_frontend::check::notes::{Notes, Role, Split};
use worra_frontend::source::Span;
use worra_frontend::tree::{Definition, Definitions, ExpressionId, ExpressionKind, Literal, Origin, VariableId};
use worra_types::{Type, TypeVariable};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ContextId(pub usize);

impl ContextId {
    pub const TOP_LEVEL: ContextId = ContextId(0);
}

/// One instance of a function, or one case of a split: the same code may be lowered in several.
#[derive(Clone)]
pub(super) struct Context {
    pub parent: Option<ContextId>,
    pub substitution: Rc<[(TypeVariable, Type)]>,
    /// The case whose notes hold, if not the whole program's.
    pub case: Option<(Rc<Split>, usize)>,
    /// Inside the library: the program's use of it.
    pub blame: Option<Span>,
    /// The variables defined here that need no storage.
    pub known: FxHashMap<VariableId, Known>,
}

#[derive(Clone, Copy)]
pub(super) enum Known {
    Function(usize),
    Literal(Literal),
}

/// A function as it is written, in the context of its definition.
#[derive(Clone)]
pub(super) struct Template {
    pub name: Rc<str>,
    pub function: ExpressionId,
    pub context: ContextId,
    pub type_variables: Vec<TypeVariable>,
    pub captures: Rc<[(VariableId, Type)]>,
    pub is_library: bool,
    /// Whether an annotation casts the function, so that each use must go through a closure and that cast.
    pub is_cast: bool,
    pub is_used: bool,
}

impl Context {
    pub fn top_level() -> Self {
        Context { parent: None, substitution: Rc::default(), case: None, blame: None, known: FxHashMap::default() }
    }
}

impl Lowering<'_> {
    pub(super) fn current_context(&self) -> &Context {
        &self.session.contexts[self.context.0]
    }

    pub(super) fn add_context(&mut self, parent: ContextId, change: impl FnOnce(&mut Context)) -> ContextId {
        let Context { substitution, case, blame, .. } = &self.session.contexts[parent.0];
        let substitution = substitution.clone();
        let case = case.clone();
        let known = FxHashMap::default();
        let mut context = Context { parent: Some(parent), substitution, case, blame: *blame, known };
        change(&mut context);
        self.session.contexts.push(context);
        ContextId(self.session.contexts.len() - 1)
    }

    pub(super) fn within<T>(&mut self, context: ContextId, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = lower(self);
        self.context = outer;
        result
    }

    pub(super) fn notes(&self) -> &Notes {
        match &self.current_context().case {
            Some((split, index)) => &split.cases[*index].notes,
            None => &self.checked.notes,
        }
    }

    /// A type of the checker's, at the current instance.
    pub(super) fn instantiated(&mut self, generic: Type) -> Type {
        let substitution = &self.session.contexts[self.context.0].substitution;
        if substitution.is_empty() { generic } else { self.types.substitute(generic, substitution) }
    }

    pub(super) fn promised(&mut self, generic: Type) -> Type {
        let gradual = self.instantiated(generic);
        self.types.promise(gradual)
    }

    /// The gradual type of an expression, before its cast.
    pub(super) fn gradual_type(&mut self, expression: ExpressionId) -> Type {
        let noted = self.notes().types.get(&expression).copied().unwrap_or(Type::EMPTY);
        self.instantiated(noted)
    }

    pub(super) fn site(&mut self, span: Span) -> SiteId {
        let span = self.current_context().blame.unwrap_or(span);
        self.session.output.sites.push(Site { span, function: self.builder.name(), cast: None, audited: None });
        SiteId(self.session.output.sites.len() as u32 - 1)
    }

    pub(super) fn known(&self, variable: VariableId) -> Option<Known> {
        let contexts =
            std::iter::successors(Some(self.current_context()), |inner| Some(&self.session.contexts[inner.parent?.0]));
        contexts.into_iter().find_map(|context| context.known.get(&variable).copied())
    }

    /// `origin` is given at the top level. `None` if control does not get past the definitions.
    pub(super) fn definitions(&mut self, definitions: &Definitions, origin: Option<Origin>) -> Option<()> {
        if definitions.recursive {
            self.define_functions(&definitions.members, origin);
            return Some(());
        }
        definitions.members.iter().try_for_each(|definition| self.definition(definition, origin))
    }

    fn definition(&mut self, definition: &Definition, origin: Option<Origin>) -> Option<()> {
        let variable = definition.pattern.as_variable();
        let value = definition.value;
        let is_fixed = variable.is_some_and(|variable| !self.program[variable].mutable) && self.notes().reaches(value);
        let is_plain = is_fixed && !self.has_cast(value, Role::Use) && !self.notes().splits.contains_key(&value);
        let must_be_lifted = is_fixed && (!definition.type_variables.is_empty() || origin == Some(Origin::Library));
        match (&self.program[value].kind, variable) {
            (ExpressionKind::Function(_), _) if is_plain || must_be_lifted => {
                self.define_functions(std::slice::from_ref(definition), origin);
            }
            (ExpressionKind::Variable(original), Some(variable))
                if is_plain
                    && !self.notes().instances.contains_key(&value)
                    && let Some(known) = self.known(*original) =>
            {
                self.session.contexts[self.context.0].known.insert(variable, known);
            }
            (ExpressionKind::Literal(literal), Some(variable)) if is_plain => {
                self.session.contexts[self.context.0].known.insert(variable, Known::Literal(*literal));
            }
            (_, Some(variable)) if self.program[variable].mutable => {
                let declared = self.promised(definition.annotation.map_or(Type::ANY, |annotation| annotation.stated));
                let value = self.value(value)?;
                self.define_mutable(variable, declared, value, origin.is_some());
            }
            _ => {
                let evaluated = self.value(value)?;
                let matched = self.cast(value, Role::Binding, evaluated)?;
                self.bind_pattern(&definition.pattern, matched)?;
                if origin.is_some() {
                    definition.pattern.for_each_variable(&mut |variable| self.export(variable));
                }
            }
        }
        Some(())
    }

    fn define_functions(&mut self, definitions: &[Definition], origin: Option<Origin>) {
        let values: Vec<ExpressionId> = definitions.iter().map(|definition| definition.value).collect();
        let own: Vec<VariableId> =
            definitions.iter().filter_map(|definition| definition.pattern.as_variable()).collect();
        let captures = self.captures_of(&values, &own);
        for (definition, &variable) in definitions.iter().zip(&own) {
            let is_library = self.is_library(origin);
            let name = if is_library && origin.is_none() {
                self.builder.name()
            } else {
                self.program[variable].name.as_str().into()
            };
            let template = self.add_template(name, definition.value, captures.clone());
            let is_cast = self.has_cast(definition.value, Role::Use);
            let added = &mut self.session.templates[template];
            (added.type_variables, added.is_library, added.is_cast) =
                (definition.type_variables.clone(), is_library, is_cast);
            self.session.contexts[self.context.0].known.insert(variable, Known::Function(template));
        }
    }

    pub(super) fn add_template(
        &mut self,
        name: Rc<str>,
        function: ExpressionId,
        captures: Rc<[(VariableId, Type)]>,
    ) -> usize {
        let context = self.context;
        let is_library = self.is_library(None);
        let type_variables = Vec::new();
        let template =
            Template { name, function, context, type_variables, captures, is_library, is_cast: false, is_used: false };
        self.session.templates.push(template);
        self.session.templates.len() - 1
    }

    /// The local values that the functions need, those of the local functions that they use included.
    pub(super) fn captures_of(&self, functions: &[ExpressionId], own: &[VariableId]) -> Rc<[(VariableId, Type)]> {
        let mut variables = Vec::new();
        for &variable in functions.iter().flat_map(|function| self.session.captures.free[function].iter()) {
            match self.known(variable) {
                _ if own.contains(&variable) => {}
                Some(Known::Function(template)) => {
                    variables.extend(self.session.templates[template].captures.iter().map(|it| it.0))
                }
                Some(Known::Literal(_)) => {}
                None => variables.push(variable),
            }
        }
        variables.sort_unstable();
        variables.dedup();
        let typed = |variable| Some((variable, self.builder.type_of(*self.builder.locals.get(&variable)?)));
        variables.into_iter().filter_map(typed).collect()
    }

    fn is_shared(&self, variable: VariableId) -> bool {
        !self.session.is_whole_program || self.session.captures.captured.contains(&variable)
    }

    fn export(&mut self, variable: VariableId) {
        if let Some(&value) = self.builder.locals.get(&variable).filter(|_| self.is_shared(variable)) {
            self.define_global(variable, self.builder.type_of(value), value);
        }
    }

    fn define_global(&mut self, variable: VariableId, of: Type, value: Value) {
        let global = GlobalId(self.session.output.globals.len() as u32);
        self.session.output.globals.push(of);
        self.session.globals.insert(variable, global);
        self.builder.emit(Operation::WriteGlobal(global), &[value], Type::UNIT);
    }

    fn define_mutable(&mut self, variable: VariableId, declared: Type, value: Value, at_top_level: bool) {
        if at_top_level && self.is_shared(variable) {
            self.define_global(variable, declared, value);
        } else if !self.session.captures.assigned.contains(&variable) {
            self.builder.locals.insert(variable, value);
        } else if self.session.captures.captured.contains(&variable) {
            let site = self.site(self.program[variable].span);
            let holder = self.builder.emit_at(site, Operation::NewBox, &[value], Type::ANY);
            self.builder.locals.insert(variable, holder);
        } else {
            self.builder.registers.push(Register { variable, declared, value });
        }
    }

    fn is_boxed(&self, variable: VariableId) -> bool {
        self.session.captures.assigned.contains(&variable)
    }

    /// `known` is what the checker knows of the variable here. `None` if its definition never finished.
    pub(super) fn read_variable(&mut self, variable: VariableId, known: Type) -> Option<Value> {
        let value = if let Some(&local) = self.builder.locals.get(&variable) {
            if self.is_boxed(variable) { self.builder.emit(Operation::ReadBox, &[local], known) } else { local }
        } else if let Some(register) = self.builder.registers.iter().rfind(|register| register.variable == variable) {
            register.value
        } else if let Some(Known::Literal(literal)) = self.known(variable) {
            self.literal(literal)
        } else if let Some(&global) = self.session.globals.get(&variable) {
            self.builder.emit(Operation::ReadGlobal(global), &[], self.session.output.globals[global.index()])
        } else {
            return self.unreachable();
        };
        self.narrow(value, known)
    }

    pub(super) fn write_variable(&mut self, variable: VariableId, value: Value) -> Value {
        if let Some(register) = self.builder.registers.iter_mut().rfind(|register| register.variable == variable) {
            register.value = value;
        } else if let Some(&global) = self.session.globals.get(&variable) {
            return self.builder.emit(Operation::WriteGlobal(global), &[value], Type::UNIT);
        } else if let Some(&holder) = self.builder.locals.get(&variable) {
            return self.builder.emit(Operation::WriteBox, &[holder, value], Type::UNIT);
        }
        self.unit()
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Value {
        let of = literal.type_in(self.types);
        self.builder.emit(Operation::Constant(Constant::Literal(literal)), &[], of)
    }
}

//! Instances of functions: their lifted bodies, and the entries through which their closures are called.

use super::Lowering;
use super::builder::Builder;
use super::control::Target;
use super::scope::{ContextId, Template};
use crate::ir::{BlockId, Closure, ClosureId, Exit, FunctionId, Operation, Value};
use std::rc::Rc;
use worra_frontend::check::endless_instances;
use worra_frontend::check::notes::Role;
use worra_frontend::diagnostic::Diagnostic;
use worra_frontend::source::Span;
use worra_frontend::tree::{ExpressionId, ExpressionKind, PatternKind};
use worra_types::Type;

/// A function that leads to more instances of itself than this, one after the other, is taken never to stop.
const DEEPEST_RECURSION: usize = 12;
/// Beyond one for each expression of the program.
const MOST_INSTANCES: usize = 20_000;

pub(super) type InstanceKey = (usize, Vec<Type>, Option<Span>);

pub(super) struct Instance {
    pub template: usize,
    arguments: Vec<Type>,
    /// The instance whose body first asked for this one.
    user: Option<usize>,
    pub context: ContextId,
    /// Made when it is first called.
    function: Option<FunctionId>,
    /// The curried functions that one call of `function` applies.
    pub stages: Rc<[Stage]>,
    pub result: Type,
}

pub(super) struct Stage {
    function: ExpressionId,
    pub domain: Type,
    own_type: Type,
    /// The types of the elements, if a tuple pattern lets them be passed one by one.
    pub elements: Option<Vec<Type>>,
    /// The closure that waits for this stage's argument, once one is needed.
    closure: std::cell::Cell<Option<ClosureId>>,
}

impl Stage {
    pub fn parameters(&self) -> &[Type] {
        self.elements.as_deref().unwrap_or(std::slice::from_ref(&self.domain))
    }
}

impl Lowering<'_> {
    /// `place` is the use that asks for the instance.
    pub(super) fn instance(&mut self, template: usize, arguments: Vec<Type>, place: Span) -> usize {
        let user_blame = self.current_context().blame;
        let source = &mut self.session.templates[template];
        source.is_used = true;
        let source = source.clone();
        let blame = source.is_library.then(|| user_blame.unwrap_or(place));
        let mut key = (template, arguments, blame);
        if !key.1.is_empty() && !self.instance_ids.contains_key(&key) {
            let earlier = self.instances_leading_here(template);
            let mut is_equivalent =
                |other: &&Vec<Type>| other.iter().zip(&key.1).all(|(&a, &b)| self.types.is_equivalent(a, b));
            if let Some(equivalent) = earlier.iter().find(&mut is_equivalent) {
                key.1 = equivalent.clone();
            } else if earlier.len() > DEEPEST_RECURSION
                || self.instances.len() > MOST_INSTANCES + self.program.expressions.len()
                || self.error.is_some()
            {
                self.error.get_or_insert_with(|| endless_instances(user_blame.unwrap_or(place)));
                key.1.fill(Type::ANY);
            }
        }
        if let Some(&instance) = self.instance_ids.get(&key) {
            return instance;
        }
        self.refuse_negated_unknowns(&source, &key.1, user_blame.unwrap_or(place));
        let context = self.add_context(source.context, |context| {
            let own = source.type_variables.iter().copied().zip(key.1.iter().copied());
            context.substitution = context.substitution.iter().copied().chain(own).collect();
            context.blame = blame;
        });
        let (stages, result) = self.within(context, |lowering| lowering.stages(source.function));
        self.instances.push(Instance {
            template,
            arguments: key.1.clone(),
            user: self.current_instance,
            context,
            function: None,
            stages,
            result,
        });
        self.instance_ids.insert(key, self.instances.len() - 1);
        self.instances.len() - 1
    }

    /// The checker gives a static type to a variable that a signature negates, where it can. Only here is it known what
    /// a variable that a body negates, or one that a caller hands on, comes to stand for.
    fn refuse_negated_unknowns(&mut self, template: &Template, arguments: &[Type], place: Span) {
        for (variable, &argument) in template.type_variables.iter().zip(arguments) {
            let is_negated = self.program.negated.contains(variable) || self.checked.negated.contains(variable);
            if is_negated && self.types.is_gradual(argument) {
                let variable = self.types.variable(*variable);
                let [variable, argument] = [variable, argument].map(|shown| self.types.show(shown));
                let message = format!("`{}` negates `{variable}`, so that must stand for a static type", template.name);
                self.error.get_or_insert(
                    Diagnostic::error("ambiguous-cast", place, message)
                        .with_label(format!("here it stands for `{argument}`"))
                        .with_hint("assert the type of the argument with `(e : T)`"),
                );
            }
        }
    }

    fn function_of(&mut self, instance: usize) -> FunctionId {
        if let Some(function) = self.instances[instance].function {
            return function;
        }
        let function = self.reserve_function();
        self.instances[instance].function = Some(function);
        self.waiting.push_back(instance);
        function
    }

    /// The type arguments of the template's instances among the chain of users that ends at the current one.
    fn instances_leading_here(&self, template: usize) -> Vec<Vec<Type>> {
        let chain = std::iter::successors(self.current_instance, |&index| self.instances[index].user)
            .map(|index| &self.instances[index]);
        chain.filter(|instance| instance.template == template).map(|instance| instance.arguments.clone()).collect()
    }

    fn stages(&mut self, mut expression: ExpressionId) -> (Rc<[Stage]>, Type) {
        let mut stages = Vec::new();
        let mut result = Type::ANY;
        while let Some(function) = self.program.function(expression) {
            let note = self.notes().functions.get(&expression);
            let noted = note.map_or([Type::EMPTY; 3], |note| [note.domain, note.result, note.own_type]);
            let [domain, stage_result, inferred] = noted.map(|generic| self.promised(generic));
            // Where a type variable stands for `?`, the inferred type no longer says what is accepted.
            let whole = self.types.arrow(domain, stage_result);
            let own_type = if self.types.is_subtype(inferred, whole) {
                inferred
            } else {
                self.types.intersection(inferred, whole)
            };
            result = stage_result;
            let is_split = self.notes().splits.contains_key(&function.body);
            let runs_first = self.has_cast(expression, Role::Parameter) || is_split;
            let elements = match &function.parameter.kind {
                PatternKind::Tuple(parts) if !runs_first => {
                    Some((0..parts.len()).map(|index| self.types.element(domain, index)).collect())
                }
                _ => None,
            };
            stages.push(Stage { function: expression, domain, own_type, elements, closure: None.into() });
            expression = function.body;
            if runs_first || self.has_cast(expression, Role::Use) || !self.notes().functions.contains_key(&expression) {
                break;
            }
        }
        (stages.into(), result)
    }

    /// Lowers every instance in use, and then the program's unused functions, so that their casts are reported.
    pub(super) fn lower_instances(&mut self, mut next_template: usize) {
        loop {
            while let Some(instance) = self.waiting.pop_front() {
                self.current_instance = Some(instance);
                self.within(self.instances[instance].context, |lowering| lowering.lower_body(instance));
            }
            self.current_instance = None;
            let Some(template) = self.session.templates.get(next_template) else { return };
            if !template.is_used && !template.is_library {
                let arguments = vec![Type::ANY; template.type_variables.len()];
                let instance = self.instance(next_template, arguments, self.program[template.function].span);
                self.function_of(instance);
            }
            next_template += 1;
        }
    }

    fn lower_body(&mut self, instance: usize) {
        let function = self.function_of(instance);
        let Instance { template, result, .. } = self.instances[instance];
        let template = self.session.templates[template].clone();
        let stages = self.instances[instance].stages.clone();
        self.builder = Builder::new(template.name);
        self.builder.function.result = result;
        for &(variable, of) in template.captures.iter() {
            let value = self.add_parameter(of, Vec::new());
            self.builder.locals.insert(variable, value);
        }
        let mut parameters = Vec::new();
        for stage in stages.iter() {
            let mut arrows = self.notes().functions.get(&stage.function).map_or(Vec::new(), |note| note.arrows.clone());
            arrows.iter_mut().for_each(|domain| *domain = self.promised(*domain));
            let values = stage.parameters().iter().enumerate().map(|(index, &of)| match stage.elements {
                Some(_) => {
                    let arrows = arrows.iter().map(|&domain| self.types.element(domain, index)).collect();
                    self.add_parameter(of, arrows)
                }
                None => self.add_parameter(of, arrows.clone()),
            });
            parameters.push(values.collect::<Vec<Value>>());
        }
        let bound = stages.iter().zip(parameters).try_for_each(|(stage, values)| self.bind_parameter(stage, &values));
        if let Some(last) = bound.and(stages.last()).and_then(|last| self.program.function(last.function)) {
            self.lower_into(last.body, &Target::Return(result).into());
        }
        self.finish_function(function, result);
    }

    pub(super) fn add_parameter(&mut self, of: Type, arrow_domains: Vec<Type>) -> Value {
        self.builder.function.arrow_domains.push(arrow_domains);
        self.builder.parameter(BlockId(0), of)
    }

    fn bind_parameter(&mut self, stage: &Stage, values: &[Value]) -> Option<()> {
        let pattern = &self.program.function(stage.function)?.parameter;
        values.iter().try_for_each(|&value| self.unless_empty(value).map(drop))?;
        match (&pattern.kind, &stage.elements) {
            (PatternKind::Tuple(parts), Some(_)) => {
                parts.iter().zip(values).try_for_each(|(part, &value)| self.bind_pattern(part, value))
            }
            _ => {
                let value = self.cast(stage.function, Role::Parameter, values[0])?;
                self.bind_pattern(pattern, value)
            }
        }
    }

    /// Applies an instance to the arguments of its first `applied` stages: a call if that is all, else a closure.
    pub(super) fn apply_instance(
        &mut self,
        instance: usize,
        applied: usize,
        operands: &[Value],
        span: Span,
        of: Type,
    ) -> Value {
        if let Some(value) = self.primitive_in_place(instance, applied, operands) {
            return value;
        }
        let site = self.site(span);
        let (operation, known) = match self.instances[instance].stages.get(applied).map(|stage| stage.own_type) {
            Some(own_type) => (Operation::Closure(self.closure(instance, applied)), own_type),
            None => (Operation::Call(self.function_of(instance)), self.instances[instance].result),
        };
        let of = self.types.intersection(known, of);
        self.builder.emit_at(site, operation, operands, of)
    }

    /// A function that only names a primitive needs no code of its own.
    fn primitive_in_place(&mut self, instance: usize, applied: usize, mut operands: &[Value]) -> Option<Value> {
        let stages = self.instances[instance].stages.clone();
        let body = self.program.function(stages.last().filter(|_| applied == stages.len())?.function)?.body;
        let ExpressionKind::Primitive(primitive) = &self.program[body].kind else { return None };
        self.within(self.instances[instance].context, |lowering| {
            for stage in stages.iter() {
                let own = operands.split_off(..stage.parameters().len())?;
                lowering.bind_parameter(stage, own)?;
            }
            let value = lowering.primitive(body, primitive)?;
            Some(lowering.prepare_cast(body, Role::Use).map_or(value, |cast| lowering.apply_cast(cast, value)))
        })
    }

    fn closure(&mut self, instance: usize, applied: usize) -> ClosureId {
        let stages = self.instances[instance].stages.clone();
        if let Some(closure) = stages[applied].closure.get() {
            return closure;
        }
        let entry = self.reserve_function();
        let closure = ClosureId(self.session.output.closures.len() as u32);
        let Stage { domain, own_type, .. } = stages[applied];
        self.session.output.closures.push(Closure { entry: Some(entry), domain, own_type });
        stages[applied].closure.set(Some(closure));
        let name = self.session.templates[self.instances[instance].template].name.clone();
        let outer = std::mem::replace(&mut self.builder, Builder::new(name));
        self.within(self.instances[instance].context, |lowering| lowering.lower_entry(instance, applied));
        self.finish_function(entry, Type::ANY);
        self.builder = outer;
        closure
    }

    fn lower_entry(&mut self, instance: usize, applied: usize) -> Option<Value> {
        let stages = self.instances[instance].stages.clone();
        let captures = self.session.templates[self.instances[instance].template].captures.clone();
        let [closure, mut argument, site] =
            [Type::FUNCTION, Type::ANY, Type::INT].map(|of| self.add_parameter(of, Vec::new()));
        let stage = &stages[applied];
        if stage.domain != Type::ANY {
            let guarded = self.builder.emit(Operation::Guard(stage.domain), &[argument, site], stage.domain);
            argument = self.unless_empty(guarded)?;
        }
        let held = captures
            .iter()
            .map(|capture| capture.1)
            .chain(stages[..applied].iter().flat_map(|it| it.parameters().iter().copied()));
        let mut operands: Vec<Value> =
            (0..).zip(held).map(|(index, of)| self.builder.emit(Operation::Capture(index), &[closure], of)).collect();
        self.spread(stage, argument, &mut operands)?;
        let result =
            self.apply_instance(instance, applied + 1, &operands, self.program[stage.function].span, Type::ANY);
        self.builder.end(Exit::Return(result))
    }

    /// Adds an argument as its stage takes it.
    pub(super) fn spread(&mut self, stage: &Stage, argument: Value, operands: &mut Vec<Value>) -> Option<()> {
        let Some(elements) = &stage.elements else {
            operands.push(argument);
            return Some(());
        };
        (0..elements.len() as u32)
            .try_for_each(|index| self.element_of(argument, index).map(|element| operands.push(element)))
    }
}

//! Variables and calls: direct where the function is known, else through a closure, one argument at a time.

use super::Lowering;
use super::instances::Stage;
use super::scope::Known;
use crate::ir::{Operation, Value};
use worra_frontend::check::notes::{CastKind, Role};
use worra_frontend::tree::{ExpressionId, ExpressionKind, VariableId};
use worra_types::Type;

/// One step of `f a b`: the expression `f a`, its function `f` and its argument `a`.
#[derive(Clone, Copy)]
struct Step {
    call: ExpressionId,
    function: ExpressionId,
    argument: ExpressionId,
}

impl Lowering<'_> {
    pub(super) fn application(&mut self, whole: ExpressionId) -> Option<Value> {
        let mut head = whole;
        let mut steps = Vec::new();
        while let ExpressionKind::Apply(function, argument) = self.program[head].kind {
            steps.push(Step { call: head, function, argument });
            head = function;
        }
        steps.reverse();
        let (mut value, taken) = match self.program[head].kind {
            ExpressionKind::Variable(variable) => self.named(head, variable, &steps)?,
            _ => (self.uncast(head)?, 0),
        };
        for &step in &steps[taken..] {
            let function = self.unless_empty(value)?;
            let function = self.cast(step.function, Role::Use, function)?;
            value = self.apply(function, step)?;
        }
        Some(value)
    }

    /// Returns the value after the steps that a known function takes at once, and how many those are.
    fn named(&mut self, head: ExpressionId, variable: VariableId, steps: &[Step]) -> Option<(Value, usize)> {
        let Some(Known::Function(template)) = self.known(variable) else {
            let known = self.static_type(head);
            return Some((self.read_variable(variable, known)?, 0));
        };
        let mut arguments = self.notes().instances.get(&head).map_or(Vec::new(), |arguments| arguments.to_vec());
        arguments.iter_mut().for_each(|argument| *argument = self.instantiated(*argument));
        let is_gradual = arguments.iter().any(|&argument| self.types.is_gradual(argument));
        let instance = self.instance(template, arguments, self.program[head].span);
        let mut operands = self.captured_values(template)?;
        let source = &self.session.templates[template];
        if source.is_cast {
            let function = source.function;
            let closure = self.apply_instance(instance, 0, &operands, self.program[head].span, Type::ANY);
            let cast =
                self.within(self.instances[instance].context, |lowering| lowering.cast(function, Role::Use, closure))?;
            return Some((cast, 0));
        }
        let stages = self.instances[instance].stages.clone();
        let taken = stages.len().min(steps.len());
        for (stage, step) in stages.iter().zip(steps) {
            let first = operands.len();
            self.pass_argument(stage, step.argument, &mut operands)?;
            // A gradual instance may stand for several static ones, each of which the checker has seen fit.
            for (operand, &parameter) in operands[first..].iter_mut().zip(stage.parameters()).filter(|_| is_gradual) {
                *operand = self.narrow(*operand, parameter)?;
            }
        }
        let last = steps[..taken].last().map_or(head, |step| step.call);
        let of = self.static_type(last);
        Some((self.apply_instance(instance, taken, &operands, self.program[last].span, of), taken))
    }

    fn captured_values(&mut self, template: usize) -> Option<Vec<Value>> {
        let captures = &self.session.templates[template].captures;
        let values: Option<Vec<Value>> =
            captures.iter().map(|capture| self.builder.locals.get(&capture.0).copied()).collect();
        values.or_else(|| self.unreachable().and(None))
    }

    fn pass_argument(&mut self, stage: &Stage, argument: ExpressionId, operands: &mut Vec<Value>) -> Option<()> {
        let is_checked = self.noted_cast(argument, Role::Use).is_some_and(|cast| cast.kind != CastKind::Inject);
        let is_plain = !is_checked && self.notes().reaches(argument) && !self.notes().splits.contains_key(&argument);
        match &self.program[argument].kind {
            ExpressionKind::Tuple(parts) if is_plain && stage.elements.is_some() => {
                parts.iter().try_for_each(|&part| self.argument(part).map(|value| operands.push(value)))
            }
            _ => {
                let value = self.argument(argument)?;
                self.spread(stage, value, operands)
            }
        }
    }

    fn apply(&mut self, function: Value, step: Step) -> Option<Value> {
        let argument = self.value(step.argument)?;
        let guarded = self.needs_guard(step.function, argument);
        let site = if guarded {
            let from = self.gradual_type(step.argument);
            self.implied_check_site(step.call, from, false)
        } else {
            self.site(self.program[step.call].span)
        };
        let of = self.static_type(step.call);
        Some(self.builder.emit_at(site, Operation::Apply { guarded }, &[function, argument], of))
    }

    /// Where the domain holds `?`, the function's own annotations may be narrower.
    fn needs_guard(&mut self, function: ExpressionId, argument: Value) -> bool {
        let callee = self.gradual_type(function);
        if !self.types.is_gradual(callee) {
            return false;
        }
        let callee = self.types.intersection(callee, Type::FUNCTION);
        let domain = self.types.domain(callee);
        let surely_accepted = self.types.lower(domain);
        // The functions of a union may have no argument in common.
        let is_unsure = self.types.is_gradual(domain) || self.types.is_empty(domain);
        is_unsure && !self.types.is_subtype(self.builder.type_of(argument), surely_accepted)
    }

    pub(super) fn anonymous_function(&mut self, whole: ExpressionId) -> Value {
        let captures = self.captures_of(&[whole], &[]);
        let operands: Vec<Value> = captures.iter().map(|capture| self.builder.locals[&capture.0]).collect();
        let outer = self.builder.name();
        let name = if self.is_library(None) || outer.starts_with("a function in ") {
            outer
        } else {
            format!("a function in {outer}").into()
        };
        let template = self.add_template(name, whole, captures);
        let span = self.program[whole].span;
        let instance = self.instance(template, Vec::new(), span);
        self.apply_instance(instance, 0, &operands, span, Type::ANY)
    }
}

//! Variables and calls: direct where the function is known, else through a closure, one argument at a time.

use super::Lowering;
use super::instances::Stage;
use super::scope::Known;
use crate::ir::{Operation, Value};
use worra_frontend::check::notes::{CastKind, Role};
use worra_frontend::tree::{ExpressionId, ExpressionKind, Step, VariableId};
use worra_types::Type;

impl<'a> Lowering<'a> {
    pub(super) fn application(&mut self, whole: ExpressionId) -> Option<Value> {
        let (head, steps) = self.program.curried_call(whole);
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
            self.pass_argument(stage, *step, &mut operands)?;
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

    fn pass_argument(&mut self, stage: &Stage, step: Step, operands: &mut Vec<Value>) -> Option<()> {
        if let Some(parts) = self.parts_to_pass(stage, step.argument) {
            return parts.iter().zip(stage.parameters()).try_for_each(|(&part, &parameter)| {
                let value = self.argument(part)?;
                operands.push(self.require(value, parameter, step.call)?);
                Some(())
            });
        }
        let value = self.argument(step.argument)?;
        let value = self.require(value, stage.domain, step.call)?;
        self.spread(stage, value, operands)
    }

    /// The elements of an argument that is written as a tuple and need never be made one.
    fn parts_to_pass(&mut self, stage: &Stage, argument: ExpressionId) -> Option<&'a [ExpressionId]> {
        let ExpressionKind::Tuple(parts) = &self.program[argument].kind else { return None };
        let is_checked = self.noted_cast(argument, Role::Use).is_some_and(|cast| cast.kind != CastKind::Inject);
        let is_plain = !is_checked && self.notes().reaches(argument) && !self.notes().splits.contains_key(&argument);
        let is_plain = is_plain && !self.evaluated.contains_key(&argument);
        let found = self.gradual_type(argument);
        (is_plain && stage.elements.is_some() && self.types.is_subtype(found, stage.domain)).then_some(parts)
    }

    fn apply(&mut self, function: Value, step: Step) -> Option<Value> {
        let argument = self.value(step.argument)?;
        let from = self.gradual_type(step.argument);
        let site = self.implied_check_site(step.call, from, false);
        let of = self.static_type(step.call);
        Some(self.builder.emit_at(site, Operation::Apply { guarded: true }, &[function, argument], of))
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

//! Uses of generic functions.

use super::Pass;
use super::apply::Step;
use super::coerce::{Expected, Reason};
use super::effects::Effect;
use super::notes::Role;
use super::terms::{Shape, Term};
use crate::diagnostic::Diagnostic;
use crate::tree::{ExpressionId, VariableId};
use std::rc::Rc;
use worra_types::{Type, TypeVariable};

pub(super) struct Scheme {
    pub variables: Vec<TypeVariable>,
    /// The function's type without inferred arrows.
    pub plain_type: Type,
    pub arity: usize,
    /// Whether the use is inside the function's own `let rec`.
    pub recursive: bool,
}

impl Pass<'_> {
    /// Returns the value after the first steps, and how many those are.
    pub(super) fn generic_call(
        &mut self,
        head: ExpressionId,
        variable: VariableId,
        scheme: &Scheme,
        steps: &[Step],
        expected: Option<Expected>,
    ) -> (Term, usize) {
        let (parameters, result) = self.parameters_of(scheme.plain_type, steps.len());
        let mut arguments = Vec::new();
        for (step, &parameter) in steps.iter().zip(&parameters) {
            if arguments.len() >= scheme.arity {
                // The function's body runs before this argument does.
                self.forget_writes_of(&Effect { calls_unknown: true, ..Effect::default() });
            }
            let fixed = !self.types.variables(parameter).iter().any(|found| scheme.variables.contains(found));
            let term = self.expression(step.argument, fixed.then(|| Expected::new(parameter, Reason::Argument)));
            arguments.push((term, fixed));
        }
        let given = arguments.iter().zip(&parameters).filter(|pair| !pair.0.1);
        let given: Vec<(Type, Type)> =
            given.map(|(argument, &parameter)| (self.type_of(argument.0), parameter)).collect();
        let wanted = expected.filter(|_| parameters.len() == steps.len()).map(|expected| expected.wanted);
        let instance = match self.decided_instances.get(&head).filter(|_| self.replaying) {
            Some(decided) => decided.clone(),
            None => self.choose_instance(head, scheme, &given, result, wanted),
        };
        self.errors += usize::from(self.replaying && !self.decided_instances.contains_key(&head));
        self.decide_instance(head, instance.clone());

        let substitution: Vec<_> = scheme.variables.iter().copied().zip(instance.iter().copied()).collect();
        let generic = self.variable(variable, self.program[head].span);
        let generic_type = self.type_of(generic);
        let instance_type = self.types.substitute(generic_type, &substitution);
        let mut callee = self.terms.shared(Shape::Instance(generic, instance_type));
        for ((step, &parameter), (mut argument, fixed)) in steps.iter().zip(&parameters).zip(arguments) {
            self.note_type(step.function, callee);
            if !fixed {
                let wanted = self.types.substitute(parameter, &substitution);
                argument = self.coerce((step.argument, Role::Use), argument, Expected::new(wanted, Reason::Argument));
            }
            callee = self.call(callee, argument, step.call);
        }
        (callee, parameters.len())
    }

    /// The first parameters of a curried type, and what it returns after them.
    fn parameters_of(&mut self, mut function: Type, most: usize) -> (Vec<Type>, Type) {
        let mut parameters = Vec::new();
        while parameters.len() < most
            && self.types.is_subtype(function, Type::FUNCTION)
            && !self.types.is_empty(function)
        {
            let domain = self.types.domain(function);
            parameters.push(domain);
            function = match self.types.arrows(function).as_slice() {
                [arrows] if arrows.len() == 1 => arrows[0].1,
                _ => self.types.apply(function, domain),
            };
        }
        (parameters, function)
    }

    fn choose_instance(
        &mut self,
        head: ExpressionId,
        scheme: &Scheme,
        given: &[(Type, Type)],
        result: Type,
        wanted: Option<Type>,
    ) -> Rc<[Type]> {
        self.steps += 8;
        let wanted = wanted.filter(|&wanted| wanted != Type::ANY);
        if !scheme.recursive {
            return self.types.instantiate(&scheme.variables, given, result, wanted).into();
        }
        let own: Rc<[Type]> = scheme.variables.iter().map(|&variable| self.types.variable(variable)).collect();
        let fits = given.iter().all(|pair| self.types.is_consistent(pair.0, pair.1));
        if fits && wanted.is_none_or(|wanted| self.types.is_consistent(result, wanted)) {
            return own;
        }
        let instance = self.types.instantiate(&scheme.variables, given, result, wanted);
        if self.keeps_growing(&scheme.variables, &instance) {
            self.error(|pass| endless_instances(pass.program[head].span));
        }
        instance.into()
    }

    /// Whether calling at this instance again and again never comes back to an earlier one.
    fn keeps_growing(&mut self, variables: &[TypeVariable], instance: &[Type]) -> bool {
        let mut seen = vec![instance.to_vec()];
        for _ in 0..2 * variables.len() + 4 {
            let substitution: Vec<_> = variables.iter().copied().zip(seen[seen.len() - 1].iter().copied()).collect();
            let next: Vec<Type> =
                instance.iter().map(|&argument| self.types.substitute(argument, &substitution)).collect();
            if seen.iter().any(|earlier| earlier.iter().zip(&next).all(|(&a, &b)| self.types.is_equivalent(a, b))) {
                return false;
            }
            seen.push(next);
        }
        true
    }
}

pub fn endless_instances(span: crate::source::Span) -> Diagnostic {
    Diagnostic::error(
        "endless-instances",
        span,
        "this would need endlessly many instances of the function, or too many to compile",
    )
    .with_label("each call has a larger type than the one before")
    .with_hint("give the parameter one type that covers every level, such as a recursive type or `?`")
}

//! Uses of generic functions.

use super::decisions::Decisions;
use super::effects::Effect;
use crate::check::Pass;
use crate::check::knowledge::terms::{Shape, Term};
use crate::check::notes::{Entry, Role};
use crate::check::uses::coerce::{Expected, Reason};
use crate::diagnostic::Diagnostic;
use crate::tree::{ExpressionId, ExpressionKind, Function, Step, VariableId};
use std::rc::Rc;
use worra_types::{Type, TypeVariable};

pub(crate) struct Scheme {
    pub variables: Vec<TypeVariable>,
    /// The function's type without inferred arrows.
    pub plain_type: Type,
    pub arity: usize,
    /// If not, an instance with `?` does for several static ones.
    pub needs_exact_types: bool,
    /// Whether the use is inside the function's own `let rec`.
    pub recursive: bool,
}

/// The type of each argument with that of its parameter, the generic result after them, and the type wanted of it.
type Usage<'a> = (&'a [(Type, Type)], Type, Option<Type>);

impl Pass<'_> {
    /// Returns the value after the first steps, and how many those are.
    pub(crate) fn generic_call(
        &mut self,
        head: ExpressionId,
        variable: VariableId,
        scheme: &Scheme,
        steps: &[Step],
        expected: Option<Expected>,
    ) -> (Term, usize) {
        let (parameters, result) = self.parameters_of(scheme.plain_type, steps.len());
        let wanted = expected.filter(|_| parameters.len() == steps.len()).map(|expected| expected.wanted);
        let mut arguments = Vec::new();
        let mut given = Vec::new();
        let mut deferred = Vec::new();
        for (step, &parameter) in steps.iter().zip(&parameters) {
            if arguments.len() >= scheme.arity {
                // The function's body runs before this argument does.
                self.forget_writes_of(&Effect { calls_unknown: true, ..Effect::default() });
            }
            let fixed = self.is_fixed(parameter, scheme);
            let mut term = self.never();
            if let Some(generic) = self.generic_variable(step.argument).filter(|_| !fixed && !self.facts.unreachable) {
                deferred.push((arguments.len(), generic));
            } else {
                term = self.expression(step.argument, fixed.then(|| Expected::new(parameter, Reason::Argument)));
                given.extend((!fixed).then(|| (self.type_of(term), parameter)));
            }
            arguments.push((term, self.type_of(term), fixed));
        }
        // An argument's cast runs before the next argument does, even if that one never finishes.
        let diverges = std::mem::take(&mut self.facts.unreachable);
        // A generic function that is passed on takes its instance from what the other arguments say it will get.
        for (index, (inner_variable, inner)) in deferred {
            let so_far = self.types.instantiate(&scheme.variables, &given, Type::ANY, None);
            let so_far: Vec<_> = scheme.variables.iter().copied().zip(so_far).collect();
            let passed = self.parameters_of(parameters[index], inner.arity).0;
            let own = self.parameters_of(inner.plain_type, inner.arity);
            let passed = passed.into_iter().map(|generic| self.types.substitute(generic, &so_far));
            let passed = passed.map(|found| if found == Type::EMPTY { Type::UNKNOWN } else { found });
            let passed: Vec<(Type, Type)> = passed.zip(own.0).collect();
            let result = self.parameters_of(inner.plain_type, passed.len()).1;
            let term = self.instance(steps[index].argument, inner_variable, &inner, (&passed, result, None)).0;
            let found = self.note_type(steps[index].argument, term);
            given.push((found, parameters[index]));
            arguments[index] = (term, found, false);
        }
        let (mut callee, substitution) = self.instance(head, variable, scheme, (&given, result, wanted));
        for ((step, &parameter), (argument, found, fixed)) in steps.iter().zip(&parameters).zip(arguments) {
            let mut argument = self.as_it_was(argument, found);
            self.note_type(step.function, callee);
            if !fixed {
                let wanted = self.parameter_at(parameter, &substitution, found);
                argument = self.coerce((step.argument, Role::Use), argument, self.expected_argument(callee, wanted));
            }
            callee = self.call(callee, argument, step.call);
        }
        self.facts.unreachable |= diverges;
        (callee, parameters.len())
    }

    /// A check for `~'a` passes every value where `'a` stands for `?`, so such an instance has to be refused.
    pub(crate) fn note_negations(&mut self, entry: &Entry) {
        let checked = match entry {
            Entry::Cast(_, cast) if cast.can_fail() => std::slice::from_ref(&cast.to),
            Entry::Instance { arguments, is_exact: true } => arguments,
            Entry::Function(note) => std::slice::from_ref(&note.domain),
            _ => return,
        };
        for &target in checked {
            if self.types.has_variables(target) {
                let negated = self.types.negated_variables(target);
                self.needs_exact_types |= !negated.is_empty();
                self.checker.checked.negated.extend(negated);
            }
        }
    }

    /// A predicate `implies x is 'a` on `'a | Null` answers `false` for `Null \ 'a`. That holds where `'a` stands for
    /// `?` only if it does so for all of `Null`, which a replay of the code logged since `first_entry` can show.
    pub(crate) fn note_negations_of_predicate(
        &mut self,
        whole: ExpressionId,
        function: &Function,
        refused: Type,
        first_entry: usize,
    ) {
        let negated = self.types.negated_variables(refused);
        if negated.is_empty() || self.replaying {
            return;
        }
        let emptied: Vec<_> = negated.iter().map(|&variable| (variable, Type::EMPTY)).collect();
        let widest = self.types.substitute(refused, &emptied);
        let errors = self.errors;
        self.decided = Decisions::in_log(&self.log[first_entry..]);
        self.predicate_results.extend(function.parameter.as_variable().map(|subject| (subject, Type::FALSE)));
        self.replaying = true;
        let expected = self.declared_result(function);
        self.body(whole, function, widest, expected);
        self.replaying = false;
        if std::mem::replace(&mut self.errors, errors) > errors || !self.types.is_subtype(refused, widest) {
            self.needs_exact_types = true;
            self.checker.checked.negated.extend(negated);
        }
    }

    /// Whether a parameter's type is the same at every instance.
    pub(crate) fn is_fixed(&self, parameter: Type, scheme: &Scheme) -> bool {
        !self.types.variables(parameter).iter().any(|found| scheme.variables.contains(found))
    }

    /// An argument of the wrong kind fixes no variable, so its error shows `List(?)` rather than `List(Empty)`.
    fn parameter_at(&mut self, parameter: Type, substitution: &[(TypeVariable, Type)], found: Type) -> Type {
        let exact = self.types.substitute(parameter, substitution);
        if self.types.is_consistent(found, exact) {
            return exact;
        }
        let loosen =
            |&(variable, given): &(_, Type)| (variable, if given == Type::EMPTY { Type::UNKNOWN } else { given });
        let loose = self.types.substitute(parameter, &substitution.iter().map(loosen).collect::<Vec<_>>());
        if self.types.is_disjoint(found, loose) { loose } else { exact }
    }

    pub(crate) fn generic_variable(&self, expression: ExpressionId) -> Option<(VariableId, Rc<Scheme>)> {
        let ExpressionKind::Variable(variable) = self.program[expression].kind else { return None };
        Some((variable, self.schemes.get(&variable)?.clone()))
    }

    /// The generic variable at `head`, and its type arguments.
    fn instance(
        &mut self,
        head: ExpressionId,
        variable: VariableId,
        scheme: &Scheme,
        usage: Usage,
    ) -> (Term, Vec<(TypeVariable, Type)>) {
        let instance = match self.decided.instances.get(&head).filter(|_| self.replaying) {
            Some(decided) => decided.clone(),
            None => self.choose_instance(head, variable, scheme, usage),
        };
        self.errors += usize::from(self.replaying && !self.decided.instances.contains_key(&head));
        let is_generic = instance.iter().any(|&given| self.types.has_variables(given));
        self.needs_exact_types |= scheme.needs_exact_types && is_generic;
        self.recursion.has_generic_call |= scheme.recursive && is_generic;
        let is_exact = scheme.needs_exact_types || scheme.recursive;
        self.note(head, Entry::Instance { arguments: instance.clone(), is_exact });
        let substitution: Vec<_> = scheme.variables.iter().copied().zip(instance.iter().copied()).collect();
        let generic = self.variable(variable, self.program[head].span);
        let generic_type = self.type_of(generic);
        let instance_type = self.types.substitute(generic_type, &substitution);
        (self.terms.shared(Shape::Instance(generic, instance_type)), substitution)
    }

    /// The first parameters of a curried type, and what it returns after them.
    pub(crate) fn parameters_of(&mut self, mut function: Type, most: usize) -> (Vec<Type>, Type) {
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
        generic: VariableId,
        scheme: &Scheme,
        (given, result, wanted): Usage,
    ) -> Rc<[Type]> {
        self.steps += 8;
        let wanted = wanted.filter(|&wanted| wanted != Type::ANY);
        // Only inside its own definition do a function's variables stand for something.
        if !self.recursion.enclosing.contains(&generic) {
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

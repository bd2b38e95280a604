//! The reference evaluator: what a checked program means, with no regard for speed.
//!
//! It walks the core tree and performs every cast that the checker noted, those that it calls proved too. It also
//! tests each value against the type that the checker gave it. It shares no code with casts, codegen or runtime.

mod calls;
mod cast;
mod containers;
mod expression;
mod operations;
mod primitives;
mod unions;
mod value;

use value::{Container, Member, Value};
use worra_frontend::check::notes::{Case, CastKind, Notes, Role, Subject};
use worra_frontend::source::Span;
use worra_frontend::tree::{
    Definition, Definitions, ExpressionId, ExpressionKind, ItemKind, Origin, Program, VariableId,
};
use worra_types::{Type, TypeVariable, Types};

/// A program that takes more steps than this is not judged.
const FUEL: usize = 20_000;

pub enum Stop {
    /// The program fails, and this place is to blame.
    Failed(Span),
    /// The checker was wrong about this place.
    Unsound(Span, String),
    /// The program runs too long, or does something that the evaluator does not know.
    GaveUp,
    Return(Value),
    Break,
    Continue,
}

type Outcome<T> = Result<T, Stop>;

/// What the program prints, and how it ends.
pub fn evaluate(program: &Program, notes: &Notes, types: &mut Types) -> (String, Outcome<()>) {
    let mut evaluator = Evaluator {
        program,
        types,
        bindings: Vec::new(),
        contexts: Vec::new(),
        containers: Vec::new(),
        possible: Vec::new(),
        cast_to: Vec::new(),
        output: String::new(),
        fuel: FUEL,
    };
    let context =
        evaluator.add_context(Context { notes, substitution: Vec::new(), library_use: None, evaluated: Vec::new() });
    let mut scope = Scope { last_binding: None, context };
    let ending = program.items.iter().try_for_each(|item| match &item.kind {
        ItemKind::Define(definitions) => evaluator.define(definitions, &mut scope, item.origin == Origin::Library),
        ItemKind::Evaluate(expression) => evaluator.value(*expression, scope).map(drop),
    });
    (evaluator.output, ending)
}

/// Whatever can lie on a cycle is kept here and named by its index, so that it is freed.
struct Evaluator<'a> {
    program: &'a Program,
    types: &'a mut Types,
    bindings: Vec<Binding<'a>>,
    contexts: Vec<Context<'a>>,
    containers: Vec<Container>,
    /// For each container, the types that it may still have. Only a cast to a union leaves more than one.
    possible: Vec<Vec<Member>>,
    /// For each container, all that it has been cast to.
    cast_to: Vec<Type>,
    output: String,
    fuel: usize,
}

#[derive(Clone, Copy)]
pub struct Scope {
    last_binding: Option<usize>,
    context: usize,
}

struct Binding<'a> {
    /// `None` for the argument of the enclosing function.
    variable: Option<VariableId>,
    content: Content<'a>,
    earlier: Option<usize>,
}

#[derive(Clone)]
enum Content<'a> {
    Value(Value),
    /// A recursive, generic or library function, which is evaluated anew at each use.
    Template {
        definition: &'a Definition,
        scope: Scope,
        is_library: bool,
    },
}

#[derive(Clone)]
struct Context<'a> {
    notes: &'a Notes,
    substitution: Vec<(TypeVariable, Type)>,
    /// Inside the library, the program's use of it, which takes all the blame.
    library_use: Option<Span>,
    /// The operands that a split has evaluated before its cases part.
    evaluated: Vec<(ExpressionId, Value)>,
}

impl<'a> Evaluator<'a> {
    /// The value of an expression after its cast.
    fn value(&mut self, expression: ExpressionId, scope: Scope) -> Outcome<Value> {
        let value = self.uncast(expression, scope)?;
        self.noted_cast(expression, Role::Use, value, scope)
    }

    fn uncast(&mut self, expression: ExpressionId, scope: Scope) -> Outcome<Value> {
        self.spend(1)?;
        if let Some((_, value)) = self.contexts[scope.context].evaluated.iter().find(|known| known.0 == expression) {
            return Ok(value.clone());
        }
        let notes = self.notes(scope);
        let span = self.program[expression].span;
        let Some(&noted) = notes.types.get(&expression) else {
            return Err(Stop::Unsound(span, "this was held to be unreachable".into()));
        };
        if let Some(split) = notes.splits.get(&expression) {
            let mut evaluated = self.contexts[scope.context].evaluated.clone();
            let subject = match &split.subject {
                Subject::Variable(variable) => self.read(Some(*variable), expression, scope)?,
                Subject::Argument => self.read(None, expression, scope)?,
                Subject::Operands(operands) => {
                    for &operand in operands.iter() {
                        evaluated.push((operand, self.value(operand, scope)?));
                    }
                    evaluated.last().expect("a split has an operand").1.clone()
                }
            };
            for Case { tested, probes, notes, .. } in &split.cases {
                let tested = self.instantiated(*tested, scope);
                if self.passes(&subject, tested)? && self.answers_all(&subject, probes, scope) {
                    let context =
                        self.add_context(Context { notes, evaluated, ..self.contexts[scope.context].clone() });
                    return self.value(expression, Scope { context, ..scope });
                }
            }
            return Err(Stop::Unsound(span, "no case of the split holds its subject".into()));
        }
        let value = self.compute(expression, scope)?;
        let noted = self.instantiated(noted, scope);
        self.insist(&value, noted, span)?;
        Ok(value)
    }

    fn noted_cast(&mut self, expression: ExpressionId, role: Role, value: Value, scope: Scope) -> Outcome<Value> {
        let Some(cast) = self.notes(scope).casts.get(&(expression, role)) else { return Ok(value) };
        let target = self.instantiated(cast.to, scope);
        let blame = self.blame(cast.span, scope);
        if !cast.can_fail() {
            self.insist(&value, target, cast.span)?;
        }
        match cast.kind {
            CastKind::Free | CastKind::Inject => Ok(value),
            CastKind::Proved(_) if self.types.is_ambiguous_target(target) => Ok(value),
            _ => self.cast(value, target, blame),
        }
    }

    fn insist(&mut self, value: &Value, claimed: Type, span: Span) -> Outcome<()> {
        if self.passes(value, claimed)? {
            return Ok(());
        }
        Err(Stop::Unsound(span, format!("{} is no {}", self.show(value)?, self.types.show(claimed))))
    }

    fn define(&mut self, definitions: &'a Definitions, scope: &mut Scope, is_library: bool) -> Outcome<()> {
        let first = self.bindings.len();
        for definition in &definitions.members {
            if definitions.recursive || is_library || !definition.type_variables.is_empty() {
                let content = Content::Template { definition, scope: *scope, is_library };
                self.bind(definition.pattern.as_variable(), content, scope);
            } else if let Some(function) = self.renamed_function(definition, *scope) {
                self.bind(definition.pattern.as_variable(), function, scope);
            } else {
                let value = self.value(definition.value, *scope)?;
                let value = self.noted_cast(definition.value, Role::Binding, value, *scope)?;
                self.destructure(&definition.pattern, &value, scope)?;
            }
        }
        for binding in self.bindings[first..].iter_mut().filter(|_| definitions.recursive) {
            if let Content::Template { scope: own, .. } = &mut binding.content {
                *own = *scope;
            }
        }
        Ok(())
    }

    /// In `let g = f`, a generic `f` has no instance: `g` is another name for it. So it is for a function of the
    /// library that is not cast, and the uses of `g` take the blame.
    fn renamed_function(&mut self, definition: &Definition, scope: Scope) -> Option<Content<'a>> {
        let value = definition.value;
        let ExpressionKind::Variable(named) = self.program[value].kind else { return None };
        let content = self.content(Some(named), scope).clone();
        let is_generic =
            matches!(content, Content::Template { definition, .. } if !definition.type_variables.is_empty());
        let is_of_library = matches!(content, Content::Template { definition, is_library: true, .. }
            if self.program.function(definition.value).is_some());
        let notes = self.notes(scope);
        let is_plain = definition.pattern.as_variable().is_some_and(|variable| !self.program[variable].mutable)
            && notes.casts.get(&(value, Role::Use)).is_none_or(|cast| cast.kind == CastKind::Free);
        ((is_generic || is_of_library && is_plain) && !notes.instances.contains_key(&value)).then_some(content)
    }

    fn bind(&mut self, variable: Option<VariableId>, content: Content<'a>, scope: &mut Scope) {
        self.bindings.push(Binding { variable, content, earlier: scope.last_binding });
        scope.last_binding = Some(self.bindings.len() - 1);
    }

    fn content(&mut self, variable: Option<VariableId>, scope: Scope) -> &mut Content<'a> {
        let mut chain = std::iter::successors(scope.last_binding, |&index| self.bindings[index].earlier);
        let index = chain.find(|&index| self.bindings[index].variable == variable).expect("names are resolved");
        &mut self.bindings[index].content
    }

    fn read(&mut self, variable: Option<VariableId>, user: ExpressionId, scope: Scope) -> Outcome<Value> {
        let (definition, own, is_library) = match self.content(variable, scope).clone() {
            Content::Value(value) => return Ok(value),
            Content::Template { definition, scope, is_library } => (definition, scope, is_library),
        };
        let mut context = self.contexts[own.context].clone();
        let arguments = self.notes(scope).instances.get(&user).map_or(&[][..], |arguments| arguments);
        for (&variable, &argument) in definition.type_variables.iter().zip(arguments) {
            context.substitution.push((variable, self.instantiated(argument, scope)));
        }
        if is_library {
            context.library_use = Some(self.blame(self.program[user].span, scope));
        }
        let context = self.add_context(context);
        self.value(definition.value, Scope { context, ..own })
    }

    fn add_context(&mut self, context: Context<'a>) -> usize {
        self.contexts.push(context);
        self.contexts.len() - 1
    }

    fn notes(&self, scope: Scope) -> &'a Notes {
        self.contexts[scope.context].notes
    }

    fn instantiated(&mut self, t: Type, scope: Scope) -> Type {
        self.types.substitute(t, &self.contexts[scope.context].substitution)
    }

    fn blame(&self, span: Span, scope: Scope) -> Span {
        self.contexts[scope.context].library_use.unwrap_or(span)
    }

    fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.fuel = self.fuel.checked_sub(steps).ok_or(Stop::GaveUp)?;
        Ok(())
    }
}

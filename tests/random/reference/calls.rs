//! Calls, with the guard of the function and the checks of its casts.

use super::value::{Function, Promise, Value, Watch};
use super::{Content, Evaluator, Outcome, Stop};
use std::rc::Rc;
use worra_frontend::check::notes::Role;
use worra_frontend::source::Span;
use worra_types::Type;

struct CallCheck<'f> {
    /// The cast, if it promised that the argument is accepted.
    vouches_at: Option<Span>,
    of_result: ResultCheck<'f>,
}

enum ResultCheck<'f> {
    Promise(&'f Promise),
    Watch(&'f Watch),
}

impl Evaluator<'_> {
    pub(super) fn call(&mut self, function: &Rc<Function>, argument: Value, call: Span) -> Outcome<Value> {
        let code = function.code;
        let mut scope = function.scope;
        let written = self.program.function(code).expect("a function");
        let domain = self.instantiated(self.notes(scope).functions[&code].domain, scope);
        let checks = self.checks_for(function, &argument)?;
        let blame = checks.iter().find_map(|check| check.vouches_at).unwrap_or(call);
        let argument = self.cast(argument, domain, blame)?;

        self.bind(None, Content::Value(argument.clone()), &mut scope);
        let matched = self.noted_cast(code, Role::Parameter, argument.clone(), scope)?;
        self.destructure(&written.parameter, &matched, &mut scope)?;
        let result = match self.value(written.body, scope) {
            Ok(result) | Err(Stop::Return(result)) => result,
            Err(stop) => return Err(stop),
        };

        let own_type = self.own_type(function);
        if let [arrows] = &self.types.view(own_type).functions[..] {
            for &(domain, outcome) in arrows {
                if self.types.is_first_order(domain) && self.passes(&argument, domain)? {
                    self.insist(&result, outcome, self.program[code].span)?;
                }
            }
        }
        checks.iter().try_fold(result, |result, check| match check.of_result {
            ResultCheck::Promise(promise) => self.cast(result, promise.outcome, promise.blame),
            ResultCheck::Watch(watch) => self.judge_result(watch, &argument, result),
        })
    }

    /// What the casts of a function ask of a call with this argument, earliest first.
    fn checks_for<'f>(&mut self, function: &'f Function, argument: &Value) -> Outcome<Vec<CallCheck<'f>>> {
        let mut checks = Vec::new();
        for index in 0..=function.promises.len() {
            for watch in function.watches.iter().filter(|watch| watch.earlier_promises == index) {
                let vouches_at = self.passes(argument, watch.accepted)?.then_some(watch.blame);
                checks.push(CallCheck { vouches_at, of_result: ResultCheck::Watch(watch) });
            }
            if let Some(promise) = function.promises.get(index)
                && self.passes(argument, promise.domain)?
            {
                let vouches_at = self.types.is_disjoint(promise.outcome, Type::REFUSE).then_some(promise.blame);
                checks.push(CallCheck { vouches_at, of_result: ResultCheck::Promise(promise) });
            }
        }
        Ok(checks)
    }

    pub(super) fn own_type(&mut self, function: &Function) -> Type {
        self.instantiated(self.notes(function.scope).functions[&function.code].own_type, function.scope)
    }
}

//! Calls: choosing the callee's version, and calling through closures.

use super::facts::Fact;
use super::keys::INDIRECT;
use super::objects::{Kind, ObjectId};
use super::{Analysis, Decision, Reader, VersionId};
use crate::ir::{ClosureId, FunctionId};
use worra_types::Type;

impl Analysis<'_> {
    pub(super) fn call(&mut self, function: FunctionId, arguments: &[Fact], declared: Type) -> (Fact, Decision) {
        if self.follows_flow() {
            let version = self.version_for_flow(function, arguments, false, self.current.version);
            return (self.enter(version, arguments), Decision::Call(version));
        }
        let (version, parameters) = self.version_for_arrows(function, arguments);
        self.pass(version, &parameters);
        (Fact::of(declared), Decision::Call(version))
    }

    /// A callee with news is interpreted at once, so that a long caller need not start over for each call.
    fn enter(&mut self, version: VersionId, arguments: &[Fact]) -> Fact {
        self.pass(version, arguments);
        while self.versions[version.0].is_waiting && !self.versions[version.0].is_running {
            self.interpret(version);
        }
        let callee = &mut self.versions[version.0];
        callee.callers.add(self.current);
        callee.result.fact
    }

    fn pass(&mut self, version: VersionId, arguments: &[Fact]) {
        let code = &self.program.functions[self.versions[version.0].function.index()];
        for (index, (&argument, &parameter)) in arguments.iter().zip(code.parameters()).enumerate() {
            if self.grow(
                |analysis| &mut analysis.versions[version.0].parameters[index],
                argument,
                code.type_of(parameter),
            ) {
                self.schedule(Reader { version, point: 0 });
            }
        }
    }

    /// A call that can reach only one closure's code becomes a direct call of a version of its entry. It cannot meet a
    /// wrapper, since a cast that runs gives a plain fact.
    pub(super) fn apply(&mut self, function: Fact, argument: Fact, guarded: bool, declared: Type) -> (Fact, Decision) {
        let site = Fact::of(if guarded { self.types.interval(Some(1), None) } else { self.types.int(0) });
        let closure_of = |object: &ObjectId| match self.objects[object.0].kind {
            Kind::Closure(closure) => Some((*object, closure)),
            _ => None,
        };
        let targets: Vec<(ObjectId, ClosureId)> =
            self.sets.members(function.objects).iter().filter_map(closure_of).collect();
        self.spend(targets.len());
        let only = targets.first().map(|first| first.1).filter(|&first| targets.iter().all(|target| target.1 == first));
        if let Some(closure) = only.filter(|_| function.plain == Type::EMPTY) {
            let arguments = [function, argument, site];
            let version =
                self.version_for_flow(self.entry(closure), &arguments, guarded, self.objects[targets[0].0.0].maker);
            let result = self.enter(version, &arguments);
            targets.iter().for_each(|&target| self.keep_promises(target, argument, result));
            return (result, Decision::Call(version));
        }
        let mut results = Fact::NOTHING;
        if function.plain != Type::EMPTY {
            self.escape(argument);
            results = if function.origin == crate::ir::SiteId::TRUSTED {
                self.foreign(declared)
            } else {
                Fact { origin: function.origin, ..Fact::of(declared) }
            };
        }
        for target in targets {
            let version = self.indirect_version(target.1);
            let closure = self.only(target.0);
            let result = self.enter(version, &[closure, argument, site]);
            self.keep_promises(target, argument, result);
            results = self.join(results, result);
        }
        (results, Decision::Keep)
    }

    /// A call that a removed cast might have failed on, or been blamed for, brings the cast back.
    fn keep_promises(&mut self, (object, closure): (ObjectId, ClosureId), argument: Fact, result: Fact) {
        let promises = self.watch(object).promises.clone();
        if promises.is_empty() || self.objects[object.0].has_escaped {
            return;
        }
        self.spend(promises.len());
        let domain = self.program.closures[closure.index()].domain;
        let kept = self.proves(argument, domain)
            && promises.into_iter().all(|(domain, promised)| {
                let others = self.types.negation(domain);
                !self.may_be(argument, domain) || self.proves(result, promised) || self.proves(argument, others)
            });
        if !kept {
            self.escape_object(object);
        }
    }

    pub(super) fn escape_function(&mut self, object: ObjectId, closure: ClosureId) {
        let function = self.only(object);
        self.open_entry(closure, function);
    }

    /// Lets unknown code call a closure.
    pub(super) fn open_entry(&mut self, closure: ClosureId, function: Fact) {
        let version = self.indirect_version(closure);
        self.pass(version, &[function, self.foreign(Type::ANY), Fact::of(Type::INT)]);
        self.versions[version.0].result_escapes = true;
        self.escape(self.versions[version.0].result.fact);
    }

    fn indirect_version(&mut self, closure: ClosureId) -> VersionId {
        self.version(self.entry(closure), INDIRECT, VersionId::TOP)
    }

    pub(super) fn entry(&self, closure: ClosureId) -> FunctionId {
        self.program.closures[closure.index()].entry.expect("a closure that the program makes has an entry")
    }
}

//! Casts. One that only tests is inline; one that may wrap or tighten is the runtime's, behind a test for the case that
//! it has nothing to do.

use super::function::Translator;
use super::test::is_flat;
use crate::build::Label;
use crate::low::*;
use worra_casts::ir::{self, Part, SiteId};
use worra_runtime::abi::offset;
use worra_types::Type;

/// The bounds of an element type that nothing has tightened.
const LOOSE: (Type, Type) = (Type::EMPTY, Type::ANY);

impl Translator<'_, '_> {
    /// `site` is an `Int`.
    pub fn check(&mut self, subject: ir::Value, target: Type, site: Value) -> Value {
        self.count_checked(site);
        let value = self.tagged(subject);
        let known = self.source.type_of(subject);
        let arguments = [value, self.target(target), site];
        let facts = self.context.representation(target).1;
        if !self.context.types.is_first_order(target) {
            let done = self.builder.label();
            if let Some(header) = self.satisfied_header(target) {
                self.leave_if_header(value, header, done);
            }
            let cast = self.routine("cast", &arguments, facts);
            return self.builder.join(done, cast);
        }
        match self.context.plan(known, target) {
            None => {
                let passes = self.deep_test(value, target);
                self.require(passes, "fail_cast", &arguments);
            }
            Some(plan) if is_flat(&plan) => {
                let passes = self.flat_condition(&plan, value);
                self.require(passes, "fail_cast", &arguments);
            }
            Some(plan) => {
                let passed = self.builder.label();
                let failed = self.builder.label();
                self.follow(&plan, value, passed, failed);
                self.builder.bind(failed);
                self.fail("fail_cast", &arguments);
                self.builder.bind(passed);
            }
        }
        let passed = self.builder.bool(true);
        self.audit_plan(value, target, passed);
        self.value(subject)
    }

    pub fn guard(&mut self, subject: ir::Value, target: Type, site: ir::Value) -> Value {
        let value = self.tagged(subject);
        let site = self.tagged(site);
        // A caller passes site 0 only where its types vouch for the argument.
        let is_trusted = self.builder.equals_word(site, 0);
        let done = self.builder.label();
        self.builder.leave_if(is_trusted, Expect::Either, done, &[value]);
        let checked = self.check(subject, target, site);
        let checked = self.builder.convert(checked, Form::Word);
        self.builder.join(done, checked)
    }

    pub fn check_element(&mut self, container: ir::Value, subject: ir::Value, part: Part, site: SiteId) -> Value {
        let container = self.tagged(container);
        let value = self.tagged(subject);
        let site = self.site(site);
        self.count_checked(site);
        // Each header stands for bounds that take any value of these kinds as it is. Equivalent bounds under another
        // header only miss the shortcut.
        let mut accepting = Vec::new();
        if part == Part::ArrayElement {
            accepting.push((self.context.array_header(LOOSE, false), None));
            for (kinds, element) in [(Kinds::INT, Type::INT), (Kinds::FLOAT, Type::FLOAT)] {
                if self.kinds_of(subject).meets(kinds) {
                    accepting.push((self.context.array_header((element, element), kinds == Kinds::FLOAT), Some(kinds)));
                }
            }
        } else {
            accepting.push((self.context.map_header(LOOSE, LOOSE), None));
        }
        let header = self.load_half(&[container], offset::HEADER, Region::Runtime);
        let done = self.builder.label();
        let last = accepting.len() - 1;
        for (index, (wanted, kinds)) in accepting.into_iter().enumerate() {
            let mut fits = self.builder.equals_word(header, wanted as i64);
            if let Some(kinds) = kinds {
                let has_kind = self.builder.is(Test::Kind(kinds), value);
                fits = self.builder.and(fits, has_kind);
            }
            self.builder.leave_if(fits, if index == last { Expect::True } else { Expect::Either }, done, &[value]);
        }
        let is_key = self.builder.word((part == Part::MapKey).into());
        let facts = Facts::of(self.kinds_of(subject));
        let cast = self.routine("check_element", &[container, value, is_key, site], facts);
        // Only what is or holds a function comes back as another value.
        let may_wrap = facts.kinds.meets(Kinds::FUNCTION | Kinds::TUPLE | Kinds::CONS | Kinds::RECORD);
        let joined = self.builder.join(done, if may_wrap { cast } else { value });
        if may_wrap { joined } else { self.value(subject) }
    }

    /// The operations that look at a value's types in the runtime, whatever is known of it here.
    pub fn inspection(&mut self, instruction: &ir::Instruction) -> Value {
        let mut arguments = self.all_tagged(&instruction.operands);
        let site = self.site(instruction.site);
        let name = match instruction.operation {
            ir::Operation::Probe(wanted) => {
                arguments.push(self.target(wanted));
                return self.routine("probe", &arguments, Facts::BOOL);
            }
            ir::Operation::Audit(wanted) => {
                arguments.extend([self.target(wanted), site]);
                "audit"
            }
            ir::Operation::AuditElement(part) => {
                arguments.extend([self.builder.word((part == Part::MapKey).into()), site]);
                "audit_element"
            }
            ref other => unreachable!("{other:?} is no inspection"),
        };
        self.routine(name, &arguments, Facts::ANY);
        self.unit()
    }

    /// The header of an array or a map that has already been cast to this type. Bounds only tighten, so a cast to the
    /// same ones has nothing to do.
    fn satisfied_header(&mut self, target: Type) -> Option<u64> {
        let view = self.context.types.view(target);
        match (&view.arrays[..], &view.maps[..]) {
            // The view leaves out what the type negates.
            _ if self.context.types.needs_a_choice(target) => None,
            (&[bounds], []) => {
                let is_flat = self.context.kinds(bounds.1) == Kinds::FLOAT;
                Some(self.context.array_header(bounds, is_flat))
            }
            ([], &[(key, value)]) => Some(self.context.map_header(key, value)),
            _ => None,
        }
    }

    fn leave_if_header(&mut self, value: Value, wanted: u64, done: Label) {
        let other = self.builder.label();
        let is_object = self.builder.is(Test::Pointer, value);
        self.builder.leave_unless(is_object, Expect::True, other, &[]);
        let header = self.load_half(&[value], offset::HEADER, Region::Runtime);
        let is_satisfied = self.builder.equals_word(header, wanted as i64);
        self.builder.leave_if(is_satisfied, Expect::True, done, &[value]);
        self.builder.jump(other, &[]);
        self.builder.bind(other);
    }
}

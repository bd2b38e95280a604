//! Translates one function: its blocks, exits and calls.

use super::returns::callee;
use super::{Context, Global};
use crate::build::{Builder, Known, Label};
use crate::low::{self, *};
use worra_casts::ir::{self, Failure, Instruction, Operation, SiteId};
use worra_runtime::abi;
use worra_runtime::image::Slot;
use worra_runtime::routines::{self, Representation};
use worra_types::{StringId, Type};

pub(super) struct Translator<'a, 'b> {
    pub context: &'a mut Context<'b>,
    pub builder: Builder<'a>,
    pub source: &'b ir::Function,
    /// The string literal that each constant is, whatever its type says.
    pub literals: rustc_hash::FxHashMap<Value, StringId>,
    index: usize,
    values: Vec<Option<Value>>,
}

pub(super) fn translate(context: &mut Context, known: &Known, index: usize) -> Function {
    let source = &context.program.functions[index];
    let builder = Builder::new(source.name.to_string(), context.returns.results[index], known);
    let values = vec![None; source.values.len()];
    let mut translator = Translator { context, builder, source, literals: Default::default(), index, values };
    translator.blocks();
    translator.builder.function
}

/// The order of the source's blocks, and which of them start loops.
fn flow(source: &ir::Function) -> Graph {
    let skeleton = |block: &ir::Block| {
        let targets = block.exit.successors().iter().map(|target| BlockId::from_u32(target.0)).collect();
        Block { exit: low::Exit { targets, ..Default::default() }, ..Block::default() }
    };
    Graph::order_only(&Function { blocks: source.blocks.iter().map(skeleton).collect(), ..Function::default() })
}

impl Translator<'_, '_> {
    fn blocks(&mut self) {
        let source = self.source;
        let labels: Vec<Label> = source.blocks.iter().map(|_| self.builder.label()).collect();
        let forms = self.context.returns.parameters[self.index].clone();
        let parameter = |(value, form): (&ir::Value, Form)| {
            self.builder.parameter(form, self.context.representation(source.type_of(*value)).1)
        };
        let parameters: Values = source.parameters().iter().zip(forms).map(parameter).collect();
        self.builder.jump(labels[0], &parameters);
        let graph = flow(source);
        for &id in &graph.order {
            let index = id.as_u32() as usize;
            let block = &source.blocks[index];
            let shapes: Vec<_> =
                block.parameters.iter().map(|value| self.context.representation(source.type_of(*value))).collect();
            let Some(values) = self.builder.bind_block(labels[index], graph.is_header(id), &shapes) else {
                continue;
            };
            block.parameters.iter().zip(values).for_each(|(parameter, value)| self.define(*parameter, value));
            let tail = block.tail_call().filter(|_| self.index != 0);
            for (position, instruction) in block.instructions.iter().enumerate() {
                if !self.builder.is_reachable() {
                    break;
                }
                self.builder.place = self.context.places.at(instruction.site.0);
                let value = match tail {
                    Some(tail) if position == tail => self.tail_call(&block.instructions[tail..]),
                    Some(tail) if position > tail => self.instruction(instruction),
                    _ => {
                        self.count_reached(instruction);
                        self.instruction(instruction)
                    }
                };
                self.define(instruction.result, value);
            }
            if self.builder.is_reachable() {
                self.exit(&block.exit, &labels);
            }
        }
    }

    fn define(&mut self, name: ir::Value, mut value: Value) {
        let (form, facts) = self.context.representation(self.source.type_of(name));
        self.builder.narrow(value, facts.kinds);
        if facts.kinds == Kinds::EMPTY {
            self.impossible();
        } else if facts.range.low == facts.range.high {
            let only = self.builder.word(facts.range.low);
            if self.context.options.audit {
                let word = self.builder.convert(value, Form::Word);
                self.builder.audit_that(Pass::Translate, Claim::Compare(Comparison::Equal), &[word, only], true);
            }
            value = only;
        }
        self.values[name.index()] = Some(if form == Form::Word { value } else { self.builder.convert(value, form) });
    }

    fn exit(&mut self, exit: &ir::Exit, labels: &[Label]) {
        match exit {
            ir::Exit::Jump(target, arguments) => {
                let parameters = &self.source.blocks[target.index()].parameters;
                let convert = |(argument, parameter): (&ir::Value, &ir::Value)| {
                    let form = self.context.representation(self.source.type_of(*parameter)).0;
                    self.get(*argument, form)
                };
                let arguments: Values = arguments.iter().zip(parameters).map(convert).collect();
                self.builder.jump(labels[target.index()], &arguments);
            }
            ir::Exit::Branch(condition, yes, no) => {
                let condition = self.get(*condition, Form::Bool);
                self.builder.branch(condition, Expect::Either, labels[yes.index()], labels[no.index()]);
            }
            ir::Exit::Switch(value, cases, otherwise) => {
                let value = self.tagged(*value);
                self.switch(
                    value,
                    cases.iter().map(|case| (case.0, labels[case.1.index()])),
                    labels[otherwise.index()],
                );
            }
            ir::Exit::Return(value) => {
                let result = self.get(*value, self.builder.function.result);
                self.builder.finish_with(result);
            }
            ir::Exit::Fail(failure, value, site) => {
                self.builder.place = self.context.places.at(site.0);
                let value = self.tagged(*value);
                match failure {
                    Failure::Requested => self.fail("fail_requested", &[value]),
                    Failure::Magic => self.fail("fail_magic", &[]),
                    Failure::NoMatch => self.fail("fail_no_match", &[value]),
                }
            }
            ir::Exit::Unreachable => self.impossible(),
        }
    }

    fn instruction(&mut self, instruction: &Instruction) -> Value {
        use Operation::*;
        let operands = &instruction.operands[..];
        match &instruction.operation {
            Constant(constant) => self.constant(constant),
            Assume | Inject | Elided => self.value(operands[0]),
            Check(target) => {
                let site = self.site(instruction.site);
                self.check(operands[0], *target, site)
            }
            Guard(target) => self.guard(operands[0], *target, operands[1]),
            Test(target) => {
                let value = self.tagged(operands[0]);
                self.test(value, self.source.type_of(operands[0]), *target)
            }
            CheckElement(part) => self.check_element(operands[0], operands[1], *part, instruction.site),
            Probe(_) | Audit(_) | AuditElement(_) => self.inspection(instruction),
            Arithmetic(_) | Negate | Compare(_) | Equal | Not => self.operator(instruction),
            Array(..) | FilledArray(..) | ArrayLength | ReadArray(_) | WriteArray(_) | NewMap(..) => {
                self.container(instruction)
            }
            ReadGlobal(global) => self.read_global(*global),
            WriteGlobal(global) => self.write_global(*global, operands[0]),
            Call(_) | Apply { .. } => self.call(instruction, Position::Inner),
            Primitive(name) => self.primitive(name, instruction),
            _ => self.data(instruction),
        }
    }

    /// The first of these instructions is the call, and the others are casts of its result.
    fn tail_call(&mut self, instructions: &[Instruction]) -> Value {
        let call = &instructions[0];
        // If the call never comes back here, this is the last chance to count.
        instructions.iter().for_each(|instruction| self.count_reached(instruction));
        let check = |instruction: &Instruction| match instruction.operation {
            Operation::Check(target) => Some((target, instruction.site.0)),
            _ => None,
        };
        let checks: Vec<_> = instructions.iter().filter_map(check).collect();
        let returns = &self.context.returns;
        let form = callee(call).map_or(Form::Word, |callee| returns.results[callee.index()]);
        let position = match checks.is_empty() {
            true if form == self.builder.function.result => Position::Tail,
            false if returns.must_leave(self.index, callee(call)) => {
                Position::BeforeChecks(self.context.tables.check_list(&checks))
            }
            _ => Position::Inner,
        };
        self.call(call, position)
    }

    fn call(&mut self, call: &Instruction, position: Position) -> Value {
        let facts = self.result_facts(call);
        let Some(id) = callee(call) else {
            let is_guarded = matches!(call.operation, Operation::Apply { guarded: true });
            let mut arguments = self.all_tagged(&call.operands);
            if call.operands.len() == 2 {
                arguments.push(self.site(if is_guarded { call.site } else { SiteId::TRUSTED }));
            }
            return self.builder.emit(Op::Call(None, position), &arguments, Form::Word, facts);
        };
        let forms = self.context.returns.parameters[id.index()].clone();
        let arguments: Values = call.operands.iter().zip(forms).map(|(value, form)| self.get(*value, form)).collect();
        self.builder.emit(Op::Call(Some(id), position), &arguments, self.context.returns.results[id.index()], facts)
    }

    /// The slot of a global, the form in which it is kept, and its facts.
    fn global(&mut self, global: ir::GlobalId) -> (i32, Form, Facts) {
        let (form, facts) = self.context.representation(self.context.program.globals[global.index()]);
        match form == Form::Float && !self.context.options.incremental {
            true => (self.context.tables.slot(Slot::RawGlobal(global.0)), form, facts),
            false => (self.context.tables.slot(Slot::Global(global.0)), Form::Word, facts),
        }
    }

    fn read_global(&mut self, global: ir::GlobalId) -> Value {
        let region = match &self.context.globals[global.index()] {
            Global::Constant(node) => return self.builder.constant(node.clone()),
            Global::Fixed => Region::Fixed,
            Global::Variable => Region::Globals,
        };
        let (slot, form, facts) = self.global(global);
        self.builder.emit(Op::ReadSlot(slot, region), &[], form, facts)
    }

    fn write_global(&mut self, global: ir::GlobalId, value: ir::Value) -> Value {
        let node = &self.builder.function[self.value(value)];
        if matches!(self.context.globals[global.index()], Global::Fixed) && node.op.is_constant() {
            self.context.globals[global.index()] = Global::Constant(node.clone());
        } else {
            let (slot, form, _) = self.global(global);
            let value = self.get(value, form);
            self.builder.effect(Op::WriteSlot(slot), &[value]);
        }
        self.unit()
    }

    fn count_reached(&mut self, instruction: &Instruction) {
        use Operation::*;
        if self.context.options.count && matches!(instruction.operation, Inject | Elided | Check(_) | CheckElement(_)) {
            // Each site has two counters, so the site as an `Int` is the index of the first.
            let index = self.site(instruction.site);
            self.builder.effect(Op::Count, &[index]);
        }
    }

    pub fn count_checked(&mut self, site: Value) {
        if self.context.options.count {
            let index = self.builder.binary_with(Binary::Add, site, 1);
            self.builder.effect(Op::Count, &[index]);
        }
    }

    /// In whatever form it is at hand.
    pub fn value(&self, value: ir::Value) -> Value {
        self.values[value.index()].expect("a definition dominates its uses")
    }

    pub fn get(&mut self, value: ir::Value, form: Form) -> Value {
        self.builder.convert(self.value(value), form)
    }

    pub fn tagged(&mut self, value: ir::Value) -> Value {
        self.get(value, Form::Word)
    }

    pub fn all_tagged(&mut self, values: &[ir::Value]) -> Values {
        values.iter().map(|value| self.tagged(*value)).collect()
    }

    pub fn kinds_of(&mut self, value: ir::Value) -> Kinds {
        self.context.kinds(self.source.type_of(value))
    }

    pub fn result_facts(&mut self, instruction: &Instruction) -> Facts {
        self.context.representation(self.source.type_of(instruction.result)).1
    }

    pub fn unit(&mut self) -> Value {
        self.builder.word(abi::UNIT as i64)
    }

    pub fn site(&mut self, site: SiteId) -> Value {
        self.builder.word(abi::int(site.0.into()) as i64)
    }

    /// The number by which routines take a type.
    pub fn target(&mut self, target: Type) -> Value {
        self.builder.word(self.context.tables.target(target).into())
    }

    pub fn routine(&mut self, name: &str, arguments: &[Value], facts: Facts) -> Value {
        self.call_routine(name, arguments, facts, false)
    }

    /// For a path that is seldom taken: the call is slower, but disturbs no register.
    pub fn cold_routine(&mut self, name: &str, arguments: &[Value], facts: Facts) -> Value {
        self.call_routine(name, arguments, facts, true)
    }

    fn call_routine(&mut self, name: &str, arguments: &[Value], facts: Facts, cold: bool) -> Value {
        let signature = routines::signature(name).expect("the runtime has the routines that it documents");
        let form = |representation| match representation {
            Representation::Float => Form::Float,
            Representation::Bool => Form::Bool,
            Representation::Word | Representation::Never => Form::Word,
        };
        let convert = |(value, wanted): (&Value, &Representation)| self.builder.convert(*value, form(*wanted));
        let arguments: Values = arguments.iter().zip(signature.parameters).map(convert).collect();
        let slot =
            self.context.tables.slot(if cold { Slot::ColdRoutine(name.into()) } else { Slot::Routine(name.into()) });
        let is_audit = matches!(name, "audit" | "audit_element");
        let op = Op::Routine(Routine { slot, effect: signature.effect, cold, is_audit });
        self.builder.emit(op, &arguments, form(signature.result), facts)
    }

    /// Unless the condition holds, calls a routine that does not return.
    pub fn require(&mut self, condition: Value, failure: &str, arguments: &[Value]) {
        if self.builder.decide(condition) != Some(true) {
            let slot = self.context.tables.slot(Slot::ColdRoutine(failure.into()));
            let operands: Values = [condition].iter().chain(arguments).copied().collect();
            self.builder.effect(Op::Require(slot), &operands);
        }
    }

    pub fn fail(&mut self, failure: &str, arguments: &[Value]) {
        let never = self.builder.bool(false);
        self.require(never, failure, arguments);
    }
}

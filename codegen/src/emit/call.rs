//! Calls of functions and routines, with the stack check and the protocol for checks that wait for a tail call.

use super::function::{CallSite, Emitter, UNREACHABLE, machine_type, signature};
use crate::low::*;
use crate::platform;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self as clif, ExtFuncData, ExternalName, InstBuilder, MemFlagsData, SourceLoc, UserExternalName,
};
use cranelift_codegen::isa::CallConv;
use worra_runtime::abi::{self, context};
use worra_runtime::routines::Effect;

/// What code refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Function(FunctionId),
    /// The routine in this slot.
    Routine(i32),
    /// The same, called by `Emitter::fail`.
    Failure(i32),
}

impl From<Name> for UserExternalName {
    fn from(name: Name) -> UserExternalName {
        match name {
            Name::Function(id) => UserExternalName::new(0, id.0),
            Name::Routine(slot) => UserExternalName::new(1, slot as u32),
            Name::Failure(slot) => UserExternalName::new(2, slot as u32),
        }
    }
}

impl From<&UserExternalName> for Name {
    fn from(name: &UserExternalName) -> Name {
        match name.namespace {
            0 => Name::Function(FunctionId(name.index)),
            1 => Name::Routine(name.index as i32),
            _ => Name::Failure(name.index as i32),
        }
    }
}

impl<'a> Emitter<'a, '_> {
    pub fn call(&mut self, callee: Option<FunctionId>, operands: &[Value], form: Form) -> clif::Value {
        let arguments = self.operands(operands);
        let roots = self.save_roots(false);
        let call = match callee {
            Some(callee) => {
                let callee = self.import_function(callee);
                self.ins().call(callee, arguments)
            }
            None => {
                let (signature, code) = self.closure_code(arguments);
                self.ins().call_indirect(signature, code, arguments)
            }
        };
        self.record(call, roots);
        let result = self.target.func.dfg.first_result(call);
        debug_assert_eq!(self.target.func.dfg.value_type(result), machine_type(form));
        result
    }

    pub fn tail_call(&mut self, callee: Option<FunctionId>, operands: &[Value]) {
        self.poll();
        let arguments = self.operands(operands);
        match callee {
            Some(callee) => {
                let callee = self.import_function(callee);
                self.ins().return_call(callee, arguments);
            }
            None => {
                let (signature, code) = self.closure_code(arguments);
                self.ins().return_call_indirect(signature, code, arguments);
            }
        }
    }

    /// If our caller already waits with checks, adds ours to them and makes a tail call. Otherwise waits for the
    /// result, and goes on to our own checks unless others have joined them.
    pub fn call_before_checks(&mut self, callee: Option<FunctionId>, operands: &[Value], checks: u32) -> clif::Value {
        operands.iter().for_each(|operand| self.fetch_roots(*operand));
        let ours = self.word(checks.into());
        let frame = self.ins().get_frame_pointer(I64);
        let caller = self.load(I64, frame, 0);
        let old_frame = self.read_slot(I64, context::PENDING_FRAME);
        let old_checks = self.read_slot(I64, context::PENDING_CHECKS);
        let [joining, merging, leaving, waiting] = [(); 4].map(|()| self.new_block(false));
        let is_awaited = self.ins().icmp(IntCC::Equal, old_frame, caller);
        self.ins().brif(is_awaited, joining, &[], waiting, &[]);

        self.enter(joining);
        let is_merged = self.ins().icmp(IntCC::Equal, old_checks, ours);
        self.ins().brif(is_merged, leaving, &[], merging, &[]);
        self.enter(merging);
        self.call_cold(self.shared.support.merge_checks, &[ours], &[]);
        self.jump(leaving, &[]);
        self.enter(leaving);
        self.tail_call(callee, operands);

        self.enter(waiting);
        self.write_slot(frame, context::PENDING_FRAME);
        self.write_slot(ours, context::PENDING_CHECKS);
        let result = self.call(callee, operands, Form::Word);
        let checks = self.read_slot(I64, context::PENDING_CHECKS);
        self.write_slot(old_frame, context::PENDING_FRAME);
        self.write_slot(old_checks, context::PENDING_CHECKS);
        let has_grown = self.ins().icmp(IntCC::NotEqual, checks, ours);
        let usual = self.divert_if(has_grown);
        self.call_cold(self.shared.support.run_checks, &[result, checks], &[]);
        let checked = self.read_slot(I64, context::RESULT);
        self.ins().return_(&[checked]);
        self.enter(usual);
        result
    }

    pub fn call_routine(&mut self, routine: Routine, operands: &[Value], form: Form) -> clif::Value {
        let arguments = self.operands(operands);
        let roots = if routine.effect == Effect::Collects { self.save_roots(false) } else { &[] };
        let returned = if form == Form::Bool { Form::Word } else { form };
        let result = if routine.cold {
            self.call_cold(routine.slot, arguments, roots);
            self.read_slot(machine_type(returned), context::RESULT)
        } else {
            let callee = self.import_routine(routine.slot, platform::ROUTINE_CONVENTION, arguments, Some(returned));
            let call = self.ins().call(callee, arguments);
            self.record(call, roots);
            self.target.func.dfg.first_result(call)
        };
        if form == Form::Bool { self.ins().ireduce(machine_type(form), result) } else { result }
    }

    pub fn call_cold(&mut self, slot: i32, arguments: &[clif::Value], roots: &'a [clif::StackSlot]) {
        let callee = self.import_routine(slot, CallConv::PreserveAll, arguments, None);
        let call = self.ins().call(callee, arguments);
        self.record(call, roots);
    }

    /// Lets an interrupt stop a loop, if that is wanted. The load is atomic so that it stays in the loop.
    pub fn poll(&mut self) {
        if self.shared.options.interruptible {
            let context = self.context();
            let address = self.ins().iadd_imm_s(context, i64::from(context::STACK_LIMIT));
            let limit = self.ins().atomic_load(I64, MemFlagsData::trusted(), address);
            self.check_stack(limit);
        }
    }

    /// The block that checks the stack, and the call to blame: a recursive one if there is any. The block comes before
    /// every call, as late as it can without being in a loop, so that a quick way out of the function checks nothing.
    pub fn plan_stack_check(&self, id: FunctionId) -> Option<(BlockId, Place)> {
        let mut plan = None;
        for &block in &self.graph.order {
            for node in self.source[block].body.iter().map(|value| &self.source[*value]) {
                // A leaf uses little stack, and there is room for it below the limit.
                let Op::Call(callee, Position::Inner | Position::BeforeChecks(_)) = node.op else { continue };
                if !callee.is_some_and(|callee| self.shared.is_leaf[callee.index()]) {
                    let (home, place, is_recursive) = plan.unwrap_or((block, node.place, false));
                    let place = if !is_recursive && callee == Some(id) { node.place } else { place };
                    plan = Some((self.graph.common_dominator(home, block), place, is_recursive || callee == Some(id)));
                }
            }
        }
        let (mut home, place, _) = plan?;
        while self.graph.innermost_loop(home).is_some() {
            home = self.graph.dominator(home);
        }
        Some((home, place))
    }

    pub fn check_stack(&mut self, limit: clif::Value) {
        let pointer = self.ins().get_stack_pointer(I64);
        let is_full = self.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        let usual = self.divert_if(is_full);
        self.fail(self.shared.support.fail_stack, &[], usual);
    }

    fn record(&mut self, call: clif::Inst, roots: &'a [clif::StackSlot]) {
        self.target.func.set_srcloc(call, SourceLoc::new(self.calls.len() as u32));
        self.calls.push(CallSite { place: self.place, roots });
    }

    fn closure_code(&mut self, arguments: &[clif::Value]) -> (clif::SigRef, clif::Value) {
        let signature = signature(CallConv::Tail, arguments.iter().map(|_| I64), Some(Form::Word));
        let entry = self.load(I64, arguments[0], abi::offset::CODE);
        // A jump to the twin stands right before the entry.
        let code =
            if arguments.len() == 3 { entry } else { self.ins().iadd_imm_s(entry, -(platform::JUMP.len() as i64)) };
        (self.target.import_signature(signature), code)
    }

    /// Ends a cold block with a routine that does not return, and goes on elsewhere.
    ///
    /// The context's address is added to each argument, and the routine's stub takes it off again. Passing the values
    /// themselves would make the register allocator move them into the argument registers on the hot path.
    pub fn fail(&mut self, routine: i32, arguments: &[clif::Value], next: clif::Block) {
        let context = self.context();
        let arguments = self.list(arguments, |this, argument| this.ins().iadd(argument, context));
        let callee = self
            .import(Name::Failure(routine), |_| signature(CallConv::PreserveAll, arguments.iter().map(|_| I64), None));
        let call = self.ins().call(callee, arguments);
        self.record(call, &[]);
        self.ins().trap(UNREACHABLE);
        self.enter(next);
    }

    pub fn import_function(&mut self, id: FunctionId) -> clif::FuncRef {
        let (parameters, result) = &self.shared.signatures[id.index()];
        self.import(Name::Function(id), |_| {
            signature(CallConv::Tail, parameters.iter().copied().map(machine_type), Some(*result))
        })
    }

    fn import_routine(
        &mut self,
        slot: i32,
        convention: CallConv,
        arguments: &[clif::Value],
        result: Option<Form>,
    ) -> clif::FuncRef {
        self.import(Name::Routine(slot), |target| {
            signature(convention, arguments.iter().map(|value| target.dfg.value_type(*value)), result)
        })
    }

    fn import(&mut self, name: Name, signature: impl FnOnce(&clif::Function) -> clif::Signature) -> clif::FuncRef {
        *self.imports.entry(name).or_insert_with(|| {
            let signature = signature(self.target.func);
            let signature = self.target.import_signature(signature);
            let name = ExternalName::user(self.target.func.declare_imported_user_function(name.into()));
            // Each is near: a function of the same image, or one of its stubs.
            self.target.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
        })
    }
}

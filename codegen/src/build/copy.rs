//! Feeds a finished function through a builder: to simplify it again, or to inline it.

use super::{Builder, Known, Label};
use crate::low::*;
use cranelift_entity::PrimaryMap;

/// How the copied function sits in the new one.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Where its result goes. `None` if it is the new function itself.
    pub returns: Option<Label>,
    /// Of the call that it replaces.
    pub position: Position,
    pub caller: Place,
}

/// Decides what becomes of calls and places.
pub trait Calls {
    /// Emits something in place of a call, or gives `None` to keep it. `call` has the new operands and position.
    fn replace(&mut self, _builder: &mut Builder, _call: &Node, _block: BlockId) -> Option<Value> {
        None
    }

    fn place(&mut self, inner: Place, _caller: Place) -> Place {
        inner
    }
}

impl Calls for () {}

impl Frame {
    pub const WHOLE: Frame = Frame { returns: None, position: Position::Tail, caller: Place::NONE };
}

/// The same function, simplified.
pub fn rebuild(function: &Function, known: &Known) -> Function {
    let (mut builder, parameters) = Builder::like(function, known);
    copy(&mut builder, function, &parameters, Frame::WHOLE, &mut ());
    builder.function
}

/// Emits the body of `source`. Control does not fall out of it. Each node runs when its original would, so it keeps
/// its facts, though its new operands may no longer show why.
pub fn copy(builder: &mut Builder, source: &Function, arguments: &[Value], frame: Frame, calls: &mut impl Calls) {
    let graph = Graph::order_only(source);
    let labels: PrimaryMap<BlockId, Label> = source.blocks.keys().map(|_| builder.label()).collect();
    let mut map = Map { source, values: source.per_value(None) };
    builder.jump(labels[BlockId::ENTRY], arguments);
    let mut shapes = Vec::new();
    for &id in &graph.order {
        let block = &source[id];
        shapes.clear();
        shapes.extend(block.parameters.iter().map(|&parameter| (source[parameter].form, source[parameter].facts)));
        let Some(values) = builder.bind_block(labels[id], graph.is_header(id), &shapes) else { continue };
        for (parameter, value) in block.parameters.iter().zip(values) {
            map.values[*parameter] = Some(value);
            builder.narrow(value, source[*parameter].facts.kinds);
        }
        for &value in &block.body {
            let node = &source[value];
            let operands = map.all(builder, &node.operands);
            if !node.op.is_total() || source.is_audited {
                builder.place = calls.place(node.place, frame.caller);
            }
            map.values[value] = Some(match node.op {
                Op::Call(callee, position) => {
                    let callee = callee.or_else(|| builder.entry_of(operands[0]).filter(|_| operands.len() == 3));
                    let op = Op::Call(callee, position_within(position, frame.position));
                    let call = Node { op, operands, place: builder.place, ..*node };
                    let replacement = builder.is_reachable().then(|| calls.replace(builder, &call, id)).flatten();
                    replacement.unwrap_or_else(|| builder.emit(op, &call.operands, node.form, node.facts))
                }
                op => builder.emit(op, &operands, node.form, node.facts),
            });
        }
        let operands = map.all(builder, &block.exit.operands);
        let target = |index: usize| labels[block.exit.targets[index]];
        match (&block.exit.kind, frame.returns) {
            (ExitKind::Jump, _) => builder.jump(target(0), &operands),
            (ExitKind::Branch(expect), _) => builder.branch(operands[0], *expect, target(0), target(1)),
            (ExitKind::Switch(words), _) => {
                let cases: Vec<_> = words.iter().enumerate().map(|(index, word)| (*word, target(index))).collect();
                builder.switch(operands[0], &cases, target(words.len()));
            }
            (ExitKind::Return, Some(label)) => builder.jump(label, &operands),
            (ExitKind::Return, None) => builder.finish_with(operands[0]),
            (ExitKind::Unreachable, _) => builder.unreachable(),
        }
    }
}

/// Lists of checks do not compose, so a function that has one is never inlined before another.
fn position_within(inner: Position, outer: Position) -> Position {
    match (inner, outer) {
        (Position::Inner, _) | (_, Position::Inner) => Position::Inner,
        (Position::Tail, position) | (position, _) => position,
    }
}

impl<'a> Builder<'a> {
    /// A builder for a function with the same signature, and its parameters.
    pub fn like(function: &Function, known: &'a Known) -> (Builder<'a>, Values) {
        let mut builder = Builder::new(function.name.clone(), function.result, known);
        builder.function.nodes.reserve(function.nodes.len());
        builder.function.blocks.reserve(function.blocks.len());
        builder.scopes.reserve(function.blocks.len());
        builder.labels.reserve(function.blocks.len());
        builder.available.reserve(function.nodes.len() / 2);
        let parameters = function.parameters().iter().map(|&p| builder.parameter(function[p].form, function[p].facts));
        let parameters = parameters.collect();
        (builder, parameters)
    }
}

struct Map<'a> {
    source: &'a Function,
    values: PerValue<Option<Value>>,
}

impl Map<'_> {
    fn all(&mut self, builder: &mut Builder, values: &[Value]) -> Values {
        let mut mapped = Values::from_slice(values);
        for value in &mut mapped {
            *value = *self.values[*value].get_or_insert_with(|| {
                let node = &self.source[*value];
                assert!(node.op.is_constant(), "{value} is used before its definition in\n{}", self.source);
                builder.constant(Node::new(node.op, &[], node.form, node.facts))
            });
        }
        mapped
    }
}

//! Passes small tuples and records field by field, to and from the functions that were not inlined.
//!
//! A result's first field is returned, and the others wait in slots of the context. Those are no roots, as nothing
//! collects between the writes and the reads. Each side builds the object again from the fields, and that allocation
//! vanishes unless something needs the object whole.

use super::fields::infer_fields;
use super::simplify;
use crate::build::rebuild;
use crate::low::*;
use crate::module::{Flat, FlatSignature, Module};
use worra_runtime::abi::offset;
use worra_runtime::image::Slot;

pub fn flatten(module: &mut Module) {
    let reachable = module.reachable();
    let mut signatures = std::mem::take(&mut module.flat_signatures);
    for (&id, signature) in &mut signatures {
        keep_what_pays(id, &module.functions[id.index()], signature);
    }
    signatures.retain(|_, signature| signature.result.is_some() || signature.parameters.iter().any(Option::is_some));
    if signatures.is_empty() {
        return;
    }
    infer_fields(module, &reachable, &mut signatures);
    let most = signatures.values().filter_map(|signature| Some(signature.result.as_ref()?.fields.len() as u32)).max();
    // The program's own globals are numbered from the other end.
    let slots: Vec<i32> =
        (1..most.unwrap_or(0)).map(|index| module.tables.slot(Slot::RawGlobal(u32::MAX - index))).collect();
    for id in reachable {
        let function = &mut module.functions[id.index()];
        let signature_of =
            |node: &Node| if let Op::Call(Some(callee), _) = node.op { signatures.get(&callee) } else { None };
        if !signatures.contains_key(&id) && function.instructions().all(|node| signature_of(node).is_none()) {
            continue;
        }
        for block in function.blocks.keys() {
            for value in std::mem::take(&mut function[block].body) {
                if let Some(signature) = signature_of(&function[value]) {
                    flatten_call(function, block, value, signature, &slots);
                }
                function[block].body.push(value);
            }
        }
        if let Some(signature) = signatures.get(&id) {
            flatten_definition(function, signature, &slots);
        }
        *function = rebuild(function, &module.known);
        simplify(function, &module.known);
    }
}

/// Leaves whole a result that the function does not make, and a parameter that it keeps or passes on.
fn keep_what_pays(id: FunctionId, function: &Function, signature: &mut FlatSignature) {
    let is_own_call = |node: &Node| node.op == Op::Call(Some(id), Position::Inner);
    let returned = || {
        function.blocks.values().filter(|block| block.exit.kind == ExitKind::Return).map(|block| block.exit.operands[0])
    };
    let is_made = |value: Value| {
        matches!(function[value].op, Op::Allocate(_) | Op::Parameter | Op::Static(_) | Op::Call(Some(_), _))
    };
    let has_tail_call =
        function.instructions().any(|node| matches!(node.op, Op::Call(_, position) if position != Position::Inner));
    let header = signature.result.as_ref().map(|result| Op::Allocate(result.header));
    if has_tail_call || !returned().all(is_made) || !function.instructions().any(|node| Some(node.op) == header) {
        signature.result = None;
    }
    for (flat, parameter) in signature.parameters.iter_mut().zip(function.parameters()) {
        let needs_whole = |node: &Node| {
            node.operands.contains(parameter) && !matches!(node.op, Op::Load(_)) && !node.is_aside && !is_own_call(node)
        };
        if flat.is_some()
            && (function.instructions().any(needs_whole)
                || signature.result.is_none() && returned().any(|value| value == *parameter))
        {
            *flat = None;
        }
    }
}

/// Emits the new call. The old node becomes its result, for the caller to put back in the block.
fn flatten_call(function: &mut Function, block: BlockId, value: Value, signature: &FlatSignature, slots: &[i32]) {
    let mut call = function[value].clone();
    for (argument, flat) in std::mem::take(&mut call.operands).into_iter().zip(&signature.parameters) {
        call.operands.extend(flat.as_ref().map_or(vec![argument], |flat| take_apart(function, block, argument, flat)));
    }
    let (Some(flat), Op::Call(callee, _)) = (&signature.result, call.op) else { return function[value] = call };
    // The callee makes no tail call, so this need not be one.
    (call.op, (call.form, call.facts)) = (Op::Call(callee, Position::Inner), flat.fields[0]);
    let mut fields = vec![function.append(block, call)];
    for (&(form, facts), &slot) in flat.fields[1..].iter().zip(slots) {
        fields.push(function.append(block, Node::new(Op::ReadSlot(slot, Region::Globals), &[], form, facts)));
    }
    function[value] = put_together(function, block, fields, flat, function[value].place);
}

fn flatten_definition(function: &mut Function, signature: &FlatSignature, slots: &[i32]) {
    let body = std::mem::take(&mut function[BlockId::ENTRY].body);
    for (parameter, flat) in
        std::mem::take(&mut function[BlockId::ENTRY].parameters).into_iter().zip(&signature.parameters)
    {
        let Some(flat) = flat else {
            function[BlockId::ENTRY].parameters.push(parameter);
            continue;
        };
        let fields =
            flat.fields.iter().map(|&(form, facts)| function.add_parameter(BlockId::ENTRY, form, facts)).collect();
        function[parameter] = put_together(function, BlockId::ENTRY, fields, flat, Place::NONE);
        function[BlockId::ENTRY].body.push(parameter);
    }
    function[BlockId::ENTRY].body.extend(body);
    let Some(flat) = &signature.result else { return };
    function.result = flat.fields[0].0;
    for block in function.blocks.keys() {
        if function[block].exit.kind == ExitKind::Return {
            let fields = take_apart(function, block, function[block].exit.operands[0], flat);
            for (&field, &slot) in fields[1..].iter().zip(slots) {
                function.append(block, Node::new(Op::WriteSlot(slot), &[field], Form::Word, Facts::NONE));
            }
            function[block].exit.operands[0] = fields[0];
        }
    }
}

fn take_apart(function: &mut Function, block: BlockId, object: Value, flat: &Flat) -> Vec<Value> {
    let field = |(index, &(form, facts)): (usize, &(Form, Facts))| {
        let load = Op::Load(Access::word(offset::field(index), Region::Fixed));
        let word = function.append(block, Node::new(load, &[object], Form::Word, facts));
        if form == Form::Float { function.append(block, Node::new(Op::UnboxFloat, &[word], form, facts)) } else { word }
    };
    flat.fields.iter().enumerate().map(field).collect()
}

/// Emits the tagging of the fields, and gives the node that allocates the object.
fn put_together(function: &mut Function, block: BlockId, mut fields: Vec<Value>, flat: &Flat, place: Place) -> Node {
    for (field, _) in fields.iter_mut().zip(&flat.fields).filter(|(_, shape)| shape.0 == Form::Float) {
        *field = function.append(block, Node { place, ..Node::new(Op::BoxFloat, &[*field], Form::Word, Facts::FLOAT) });
    }
    Node { place, ..Node::new(Op::Allocate(flat.header), &fields, Form::Word, Facts::of_header(flat.header)) }
}

//! Keeps objects in registers. The builder already reads a field straight from the allocation that it can see; these
//! passes deal with objects that are written, and with those that pass through block parameters.

use super::variables::Variables;
use crate::low::*;
use rustc_hash::FxHashMap;
use worra_runtime::abi;

const MAX_FIELDS: usize = 9;

/// Turns each box and small array that is only read and written at fixed places into variables.
pub fn replace_mutable_objects(function: &mut Function, graph: &Graph) -> bool {
    let is_mutable = |node: &Node| {
        matches!(node.op, Op::Allocate(_)) && node.facts.header.is_none() && node.operands.len() <= MAX_FIELDS
    };
    if !function.instructions().any(is_mutable) {
        return false;
    }
    let mut is_local = function.per_value(false);
    function.nodes.iter().for_each(|(value, node)| is_local[value] = is_mutable(node));
    for &block in &graph.order {
        for node in function[block].body.iter().map(|value| &function[*value]) {
            let skipped = usize::from(accessed_field(function, node).is_some() || matches!(node.op, Op::Audit(..)));
            node.operands[skipped..].iter().for_each(|operand| is_local[*operand] = false);
        }
        function[block].exit.operands.iter().for_each(|operand| is_local[*operand] = false);
    }
    let mut variables = Variables::default();
    let mut fields = FxHashMap::default();
    for &block in &graph.order {
        for value in std::mem::take(&mut function[block].body) {
            let node = function[value].clone();
            if is_local[value] {
                for (index, &field) in node.operands.iter().enumerate() {
                    let variable = variables.add(function[field].form, Facts::ANY);
                    fields.insert((value, index), variable);
                    function.append(block, Node::new(Op::Set(variable), &[field], Form::Word, Facts::NONE));
                }
            } else if matches!(node.op, Op::Audit(..)) && is_local[node.operands[0]] {
                // The object will not exist, so there is nothing to audit.
                continue;
            } else if let Some(field) = accessed_field(function, &node)
                && let Some(&variable) = fields.get(&(node.operands[0], field))
            {
                let op = if let Op::Load(_) = node.op { Op::Get(variable) } else { Op::Set(variable) };
                function[value] = Node::new(op, &node.operands[1..], node.form, node.facts);
            }
            function[block].body.push(value);
        }
    }
    if !fields.is_empty() {
        variables.promote(function);
    }
    !fields.is_empty()
}

/// The field of a visible allocation that a node reads or writes, in the form in which it was filled.
fn accessed_field(function: &Function, node: &Node) -> Option<usize> {
    let (access, form) = match (node.op, &node.operands[..]) {
        (Op::Load(access), [_]) => (access, node.form),
        (Op::Store(access), &[_, value]) => (access, function[value].form),
        (Op::Barrier(offset), [_, _]) => (Access::word(offset, Region::Boxes), Form::Word),
        _ => return None,
    };
    let filled = &function[node.operands[0]].operands;
    access.field().filter(|field| filled.get(*field).is_some_and(|first| function[*first].form == form))
}

/// Parameters that pass values to one another.
#[derive(Default)]
struct Web {
    /// A node that builds an incoming value, and the deepest loop in which one runs.
    maker: Option<(Value, u32)>,
    /// The deepest loop in which a value of the web is needed whole.
    escape: Option<u32>,
    has_foreign_input: bool,
    is_spoilt: bool,
}

/// Passes the fields of a tuple, record or closure in place of the object, and a raw float in place of a tagged one.
pub fn split_parameters(function: &mut Function, graph: &Graph) -> bool {
    let mut incoming = Vec::new();
    for &block in &graph.order[1..] {
        for (index, &parameter) in function[block].parameters.iter().enumerate() {
            if function[parameter].is_root() {
                let edges = graph.predecessors(block).iter();
                incoming.extend(edges.map(|from| (parameter, function[*from].exit.operands[index], *from)));
            }
        }
    }
    if !incoming.iter().any(|edge| is_maker(&function[edge.1])) {
        return false;
    }
    let mut leaders: FxHashMap<Value, Value> = incoming.iter().map(|edge| (edge.0, edge.0)).collect();
    for &(parameter, argument, _) in &incoming {
        if let (Some(left), Some(right)) = (leader(&mut leaders, parameter), leader(&mut leaders, argument)) {
            leaders.insert(left.max(right), left.min(right));
        }
    }
    let escapes = escapes(function, graph);
    let mut webs: FxHashMap<Option<Value>, Web> = FxHashMap::default();
    for &(parameter, argument, from) in &incoming {
        let web = webs.entry(leader(&mut leaders, parameter)).or_default();
        web.escape = web.escape.max(escapes[parameter]);
        if is_maker(&function[argument]) && escapes[argument].is_none() {
            let depth = loop_depth(graph, from);
            web.maker = web.maker.filter(|maker| maker.1 >= depth).or(Some((argument, depth)));
        } else if !leaders.contains_key(&argument) {
            web.has_foreign_input = true;
        }
    }
    for &(parameter, argument, _) in &incoming {
        let web = webs.entry(leader(&mut leaders, parameter)).or_default();
        let Some((maker, _)) = web.maker else { continue };
        let has_shape = |value: Value| match function[maker].op {
            Op::BoxFloat => function[value].facts.kinds == Kinds::FLOAT,
            _ => function[value].facts.header == function[maker].facts.header,
        };
        web.is_spoilt |= !(leaders.contains_key(&argument) || has_shape(argument) || has_shape(parameter));
    }
    let mut any = false;
    for &block in &graph.order[1..] {
        for index in 0..function[block].parameters.len() {
            let web = webs.get(&leader(&mut leaders, function[block].parameters[index]));
            if let Some(&Web { maker: Some((maker, depth)), escape, has_foreign_input, is_spoilt: false }) = web
                && escape.is_none_or(|escape| escape < depth || escape == depth && !has_foreign_input)
            {
                split(function, graph, block, index, maker);
                any = true;
            }
        }
    }
    any
}

/// Rebuilds a parameter from new ones, which each jump fills by taking its argument apart.
fn split(function: &mut Function, graph: &Graph, block: BlockId, index: usize, maker: Value) {
    let mut whole = function[maker].clone();
    for (field, part) in whole.operands.iter_mut().enumerate() {
        let (op, form, facts) = match whole.op {
            Op::BoxFloat => (Op::UnboxFloat, Form::Float, Facts::FLOAT),
            _ if whole.facts.kinds == Kinds::FUNCTION && field == 0 => continue,
            _ => (Op::Load(Access::word(abi::offset::field(field), Region::Fixed)), Form::Word, Facts::ANY),
        };
        *part = function.add_parameter(block, form, facts);
        for &from in graph.predecessors(block) {
            let argument = function[from].exit.operands[index];
            let value = function.append(from, Node::new(op, &[argument], form, facts));
            function[from].exit.operands.push(value);
        }
    }
    let old = function[block].parameters[index];
    let unused = std::mem::replace(&mut function[old], whole);
    function[block].parameters[index] = function.add(unused);
    function[block].body.insert(0, old);
}

fn is_maker(node: &Node) -> bool {
    let is_small = node.facts.header.is_some() && node.facts.kinds != Kinds::CONS && node.operands.len() <= MAX_FIELDS;
    node.op == Op::BoxFloat || matches!(node.op, Op::Allocate(_)) && is_small
}

fn leader(leaders: &mut FxHashMap<Value, Value>, value: Value) -> Option<Value> {
    let mut found = *leaders.get(&value)?;
    while leaders[&found] != found {
        found = leaders[&found];
    }
    leaders.insert(value, found);
    Some(found)
}

/// For each value, the deepest loop in which something needs it whole.
fn escapes(function: &Function, graph: &Graph) -> PerValue<Option<u32>> {
    let mut escapes = function.per_value(None);
    for &block in &graph.order {
        let depth = Some(if graph.is_cold(block) { 0 } else { loop_depth(graph, block) });
        let whole = function.work(block).filter(|node| !matches!(node.op, Op::Load(_) | Op::UnboxFloat | Op::Is(_)));
        let exit = Some(&function[block].exit).filter(|exit| exit.kind != ExitKind::Jump);
        for operand in whole.flat_map(|node| &node.operands).chain(exit.into_iter().flat_map(|exit| &exit.operands)) {
            escapes[*operand] = escapes[*operand].max(depth);
        }
    }
    escapes
}

fn loop_depth(graph: &Graph, block: BlockId) -> u32 {
    std::iter::successors(graph.innermost_loop(block), |inner| graph.loops[*inner].parent).count() as u32
}

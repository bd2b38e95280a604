//! Two arguments for an unknown function at once.
//!
//! A closure that only returns another gets a *twin* of its entry, which takes both arguments. Once both entries are
//! inlined there, the closure between them is never made. A call tests the header to see whether there is a twin.

use super::motion::{speculate, speculate_field};
use crate::build::{Builder, Known};
use crate::low::*;
use worra_runtime::abi::offset;

/// The twin of an entry. It takes the closure, then each argument with its site.
pub fn twin(entry: FunctionId, name: &str, known: &Known) -> Function {
    let mut builder = Builder::new(format!("{name}, with two arguments"), Form::Word, known);
    let shapes = [Facts::of(Kinds::FUNCTION), Facts::ANY, Facts::INT, Facts::ANY, Facts::INT];
    let [closure, first, first_site, second, second_site] = shapes.map(|facts| builder.parameter(Form::Word, facts));
    let between =
        builder.emit(Op::Call(Some(entry), Position::Inner), &[closure, first, first_site], Form::Word, shapes[0]);
    builder.emit(Op::Call(None, Position::Tail), &[between, second, second_site], Form::Word, Facts::ANY);
    builder.function
}

/// Gives each call of an unknown call's result a way through the twin. Returns whether the function changed, and so
/// needs a rebuild.
pub fn fuse_calls(function: &mut Function, graph: &Graph, known: &Known) -> bool {
    let Some(headers) = known.curried else { return false };
    let mut uses = function.per_value(0);
    let exits = function.blocks.values().flat_map(|block| &block.exit.operands);
    function.instructions().flat_map(|node| &node.operands).chain(exits).for_each(|operand| uses[*operand] += 1);
    let mut any = false;
    for &block in &graph.order {
        // From the end, so that splitting the block leaves the rest where it was.
        let mut position = function[block].body.len();
        while let Some(second) = position.checked_sub(1) {
            position = second;
            if let Some(first) = first_call(function, &function[block].body[..=second], &uses)
                && prepare_to_run_first(function, function[block].body[first + 1..second].to_vec(), known)
            {
                fuse(function, block, first, second, headers);
                (any, position) = (true, first);
            }
        }
    }
    any
}

/// If the last node calls the result of an earlier call, with no effect in between, that call's position.
fn first_call(function: &Function, body: &[Value], uses: &PerValue<u32>) -> Option<usize> {
    let (last, before) = body.split_last()?;
    let Op::Call(None, _) = function[*last].op else { return None };
    let closure = function[*last].operands[0];
    let position = before
        .iter()
        .rposition(|value| function[*value].op.has_effect() || function[*value].op.reads() != Region::Fixed)?;
    let is_fusable = before[position] == closure && function[closure].op == Op::Call(None, Position::Inner);
    (is_fusable && uses[closure] == 1).then_some(position)
}

/// Readies nodes without effects to move in front of the call that they follow, or changes nothing if one cannot. That a
/// call returns may tell the type of its argument, so they are speculated.
fn prepare_to_run_first(function: &mut Function, nodes: Vec<Value>, known: &Known) -> bool {
    let mut originals = Vec::new();
    for value in nodes {
        let node = &function[value];
        let is_number = |word: &Value| function[*word].facts.kinds.within(Kinds::INT | Kinds::CHAR);
        let early = match node.op {
            // Their facts are the same on every path.
            Op::Allocate(_) | Op::BoxFloat | Op::Opaque => Some(node.clone()),
            // Nonsense must not get into an object or an argument, where the collector would follow it.
            Op::Binary(_) if !node.operands.iter().all(is_number) => None,
            Op::Divide(..) => None,
            Op::Load(_) => speculate_field(function, node, known),
            _ => speculate(function, node, |value| function[value].facts),
        };
        let Some(early) = early else {
            originals.into_iter().for_each(|(value, original)| function[value] = original);
            return false;
        };
        originals.push((value, std::mem::replace(&mut function[value], early)));
    }
    true
}

fn fuse(function: &mut Function, block: BlockId, first: usize, second: usize, (lowest, highest): (u32, u32)) {
    let rest = function[block].body.split_off(second + 1);
    let result = function[block].body.remove(second);
    let inner = function[block].body.remove(first);
    let outer = function[result].clone();
    function[result] = Node::new(Op::Parameter, &[], outer.form, outer.facts);
    let exit = std::mem::take(&mut function[block].exit);
    let join = function.add_block(Block { parameters: [result].into_iter().collect(), body: rest, exit });

    let operands = function[inner].operands.iter().chain(&outer.operands[1..]).copied().collect();
    let calls = [(Vec::new(), Node { operands, ..outer }), (vec![inner], outer)];
    let [fused, separate] = calls.map(|(body, call)| {
        let way = function.add_block(Block { body, ..Block::default() });
        let result = function.append(way, call);
        function[way].exit = Exit::jump(join, &[result]);
        way
    });
    let header = Access { offset: offset::HEADER, width: Width::Half, region: Region::Fixed };
    let header =
        function.append(block, Node::new(Op::Load(header), &function[inner].operands[..1], Form::Word, Facts::INT));
    let [lowest, span] = [lowest, highest - lowest + 1].map(|word| function.add(Node::word(word.into())));
    let distance =
        function.append(block, Node::new(Op::Binary(Binary::Subtract), &[header, lowest], Form::Word, Facts::INT));
    let has_twin =
        function.append(block, Node::new(Op::Compare(Comparison::Below), &[distance, span], Form::Bool, Facts::BOOL));
    function[block].exit = Exit::branch(has_twin, Expect::Either, fused, separate);
}

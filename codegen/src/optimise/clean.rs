//! Removes what nothing needs: unused nodes, needless parameters, and branches that make no difference.

use crate::low::*;
use cranelift_entity::PrimaryMap;

/// The result needs no rebuild. Gives its `Graph::order_only`, or `None` if a rebuild might now fold more.
pub fn clean(function: &mut Function) -> Option<Graph> {
    let graph = Graph::order_only(function);
    let has_loops = graph.order.iter().any(|block| graph.is_header(*block));
    let replaced = replace_trivial_parameters(function, &graph);
    let refined = has_loops && refine_parameters(function, &graph);
    remove_unused(function, &graph);
    let joined = remove_idle_branches(function, &graph);
    if joined {
        remove_unused(function, &Graph::order_only(function));
    }
    (!replaced && !refined && !joined).then_some(graph)
}

/// A parameter that only ever receives one other value is that value.
fn replace_trivial_parameters(function: &mut Function, graph: &Graph) -> bool {
    let mut same: PrimaryMap<Value, Value> = function.nodes.keys().collect();
    let find = |same: &PrimaryMap<Value, Value>, mut value: Value| {
        while same[value] != value {
            value = same[value];
        }
        value
    };
    let mut any = false;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &graph.order[1..] {
            for (index, &parameter) in function[block].parameters.iter().enumerate() {
                let arguments = graph.predecessors(block).iter().map(|from| function[*from].exit.operands[index]);
                let mut others = arguments.map(|argument| find(&same, argument)).filter(|other| *other != parameter);
                if same[parameter] == parameter
                    && let Some(first) = others.next()
                    && others.all(|other| other == first)
                {
                    same[parameter] = first;
                    any = true;
                    changed = true;
                }
            }
        }
    }
    if any {
        let exits = function.blocks.values_mut().flat_map(|block| &mut block.exit.operands);
        for operand in function.nodes.values_mut().flat_map(|node| &mut node.operands).chain(exits) {
            *operand = find(&same, *operand);
        }
    }
    any
}

/// Narrows the facts of each parameter to those of the values that can reach it.
fn refine_parameters(function: &mut Function, graph: &Graph) -> bool {
    let mut found: PerValue<Option<Facts>> = function.per_value(None);
    let mut is_open = function.per_value(false);
    let merges = || graph.order[1..].iter().map(|block| (*block, &function[*block].parameters));
    merges().flat_map(|(_, parameters)| parameters).for_each(|parameter| is_open[*parameter] = true);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, parameters) in merges() {
            for (index, &parameter) in parameters.iter().enumerate() {
                let arguments = graph.predecessors(block).iter().map(|from| function[*from].exit.operands[index]);
                let facts = |value: Value| {
                    if is_open[value] { found[value] } else { Some(function[value].facts) }
                };
                let union = arguments.filter_map(facts).map(|facts| function[parameter].facts.intersection(facts));
                let union = union.chain(found[parameter]).reduce(Facts::union);
                changed |= std::mem::replace(&mut found[parameter], union) != union;
            }
        }
    }
    let mut refined = false;
    for (value, node) in function.nodes.iter_mut() {
        if let Some(facts) = found[value] {
            refined |= (facts.kinds, facts.header) != (node.facts.kinds, node.facts.header);
            node.facts = facts;
        }
    }
    refined
}

fn remove_unused(function: &mut Function, graph: &Graph) {
    let mut origins = function.per_value(None);
    let mut effects: Vec<Value> = Vec::new();
    let mut asides: Vec<Value> = Vec::new();
    for (id, block) in function.blocks.iter_mut() {
        if graph.rank(id) == 0 {
            *block = Block::default();
        }
    }
    for &id in &graph.order {
        let block = &function[id];
        for (index, parameter) in block.parameters.iter().enumerate() {
            origins[*parameter] = Some((id, index as u32));
        }
        for &value in block.body.iter().filter(|value| function[**value].op.has_effect()) {
            if function[value].op.is_aside() { asides.push(value) } else { effects.push(value) }
        }
        if block.exit.kind != ExitKind::Jump {
            effects.extend(&block.exit.operands);
        }
    }
    let mut is_used = function.per_value(false);
    for (mut pending, is_aside) in [(effects, false), (asides, true)] {
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut is_used[value], true) {
                function[value].is_aside = is_aside;
                pending.extend(&function[value].operands);
                if let Some((block, index)) = origins[value] {
                    let argument = |from: &BlockId| function[*from].exit.operands[index as usize];
                    pending.extend(graph.predecessors(block).iter().map(argument));
                }
            }
        }
    }
    for &id in &graph.order {
        function[id].body.retain(|value| is_used[*value]);
        if id != BlockId::ENTRY && function[id].parameters.iter().any(|value| !is_used[*value]) {
            let parameters = function[id].parameters.clone();
            for &from in graph.predecessors(id) {
                let mut kept = parameters.iter().map(|value| is_used[*value]);
                function[from].exit.operands.retain(|_| kept.next() == Some(true));
            }
            function[id].parameters.retain(|value| is_used[*value]);
        }
    }
}

/// A branch becomes a jump if its two ways make the same jump, or if one is `Unreachable` from its start, which only
/// a way that the types rule out is.
fn remove_idle_branches(function: &mut Function, graph: &Graph) -> bool {
    let mut any = false;
    for &id in graph.order.iter().rev() {
        let Exit { kind: ExitKind::Branch(_), operands, targets } = function[id].exit.clone() else { continue };
        let [yes, no] = [0, 1].map(|index| &function[targets[index]]);
        let is_jump = |block: &Block| block.body.is_empty() && block.exit.kind == ExitKind::Jump;
        let is_impossible =
            |way: &BlockId| function[*way].exit.kind == ExitKind::Unreachable && function.work(*way).next().is_none();
        function[id].exit = if let Some(way) = targets.iter().position(is_impossible) {
            let audit = function.audit(Pass::Clean, Claim::Holds, &operands, way == 1, function[operands[0]].place);
            function[id].body.extend(audit);
            Exit::jump(targets[1 - way], &[])
        } else if is_jump(yes)
            && is_jump(no)
            && (&yes.exit.targets, &yes.exit.operands) == (&no.exit.targets, &no.exit.operands)
        {
            yes.exit.clone()
        } else {
            continue;
        };
        any = true;
    }
    any
}

/// Moves each allocation down to where it is first needed, so that a path that does not use it does not pay for it. It
/// never moves into a loop, where one array or box would become many.
pub fn sink_allocations(function: &mut Function, graph: &Graph) {
    let mut needed = function.per_value(None);
    let sinks = |node: &Node| matches!(node.op, Op::Allocate(_) | Op::BoxFloat | Op::Select);
    let note = |function: &Function, needed: &mut PerValue<Option<BlockId>>, operands: &[Value], block| {
        for operand in operands.iter().filter(|operand| sinks(&function[**operand])) {
            let before = needed[*operand];
            needed[*operand] = Some(before.map_or(block, |other| graph.common_dominator(other, block)));
        }
    };
    for &block in graph.order.iter().rev() {
        note(function, &mut needed, &function[block].exit.operands, block);
        let mut body = std::mem::take(&mut function[block].body);
        body.reverse();
        body.retain(|&value| {
            let mut home = needed[value].unwrap_or(block);
            while graph.innermost_loop(home).is_some_and(|inner| !graph.is_in_loop(block, inner)) {
                home = graph.dominator(home);
            }
            note(function, &mut needed, &function[value].operands, home);
            if home != block {
                function[home].body.insert(0, value);
            }
            home == block
        });
        body.reverse();
        function[block].body = body;
    }
}

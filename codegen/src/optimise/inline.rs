//! Inlining, callees first. A function's tail calls of itself become a loop on the way.

use super::base_case::base_case;
use super::simplify;
use crate::build::{Builder, Calls, Frame, Known, Label, copy};
use crate::components::components;
use crate::low::*;
use crate::module::Module;
use rustc_hash::FxHashMap;

/// No larger than a call, so always inlined.
const TINY: usize = 10;
const SMALL: usize = 30;
/// For a call that repeats, or that passes or returns an object which might then vanish.
const PROMISING: usize = 90;
const SINGLE_USE: usize = 300;
/// Bounds the inlining of a function into itself.
const UNROLLED: usize = 90;
/// How much one function may grow, and the whole program beyond doubling, by inlining that copies code.
const FUNCTION_GROWTH: usize = 500;
const PROGRAM_GROWTH: usize = 5000;
const MAX_DEPTH: usize = 6;
const MAX_SPECIALISED_DEPTH: usize = 5;

pub fn inline(module: &mut Module) {
    let Module { functions, known, places, twins, .. } = module;
    let mut summaries: Vec<Summary> =
        functions.iter().enumerate().map(|(id, function)| Summary::of(id, function)).collect();
    let edges: Vec<Vec<usize>> = summaries.iter().map(|summary| summary.callees.clone()).collect();
    let mut uses = vec![0; functions.len()];
    // Entries come first, since a call of a closure may turn into a call of one.
    let mut roots: Vec<usize> = known.entries.values().chain(twins.values()).map(|entry| entry.index()).collect();
    roots.sort_unstable();
    roots.push(0);
    edges.iter().flatten().chain(&roots).for_each(|id| uses[*id] += 1);
    let mut allowance =
        PROGRAM_GROWTH + summaries.iter().map(|summary| summary.size).sum::<usize>().min(PROGRAM_GROWTH);
    let mut component_of = vec![usize::MAX; functions.len()];
    for (number, component) in components(&edges, roots).into_iter().enumerate() {
        component.iter().for_each(|member| component_of[*member] = number);
        let is_cycle = component.len() > 1 || edges[component[0]].contains(&component[0]);
        let original =
            |id: &usize| (is_cycle && summaries[*id].size <= 2 * PROMISING).then(|| (*id, functions[*id].clone()));
        let originals: FxHashMap<usize, Function> = component.iter().filter_map(original).collect();
        let rounds: &[Round] = if is_cycle { &Round::ALL } else { &[Round::Outside] };
        for (&round, &id) in rounds.iter().flat_map(|round| component.iter().map(move |id| (round, id))) {
            let is_in_cycle = |callee: &usize| component_of[*callee] == number;
            let is_dead = uses[id] == 0;
            if is_dead || round != Round::Outside && !summaries[id].callees.iter().any(is_in_cycle) {
                continue;
            }
            let budget = allowance.min(FUNCTION_GROWTH);
            let mut inliner = Inliner {
                functions,
                summaries: &summaries,
                original: originals.get(&id),
                uses: &uses,
                component_of: &component_of,
                known,
                places,
                round,
                graph: Graph::new(&functions[id]),
                is_cycle,
                budget,
                path: vec![(id, true)],
                heat: Heat::Once,
                start: None,
            };
            let mut function = inliner.run();
            allowance -= budget - inliner.budget;
            simplify(&mut function, known);
            let summary = Summary::of(id, &function);
            summary.callees.iter().for_each(|callee| uses[*callee] += 1);
            functions[id] = function;
            let mut released = std::mem::replace(&mut summaries[id], summary).callees;
            while let Some(callee) = released.pop() {
                uses[callee] -= 1;
                if uses[callee] == 0 {
                    released.append(&mut summaries[callee].callees);
                }
            }
        }
    }
}

/// Which calls within a cycle are inlined. In this order, functions that form nested loops come out as nested loops.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Round {
    Outside,
    SingleUse,
    Small,
    Recursion,
}

impl Round {
    const ALL: [Round; 4] = [Round::Outside, Round::SingleUse, Round::Small, Round::Recursion];
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Heat {
    Once,
    Unknown,
    Repeated,
}

struct Summary {
    size: usize,
    /// One for each call.
    callees: Vec<usize>,
    calls_itself: bool,
    has_loop: bool,
    has_pending_checks: bool,
    returns_new_object: bool,
}

impl Summary {
    fn of(id: usize, function: &Function) -> Summary {
        let callee = |node: &Node| if let Op::Call(callee, _) = node.op { callee.map(FunctionId::index) } else { None };
        let callees: Vec<usize> = function.instructions().filter_map(callee).collect();
        let graph = Graph::order_only(function);
        let returns = function.blocks.values().filter(|block| block.exit.kind == ExitKind::Return);
        Summary {
            size: function.size(),
            calls_itself: callees.contains(&id),
            callees,
            has_loop: graph.order.iter().any(|block| graph.is_header(*block)),
            has_pending_checks: function
                .instructions()
                .any(|node| matches!(node.op, Op::Call(_, Position::BeforeChecks(_)))),
            returns_new_object: returns
                .map(|block| &function[block.exit.operands[0]])
                .any(|node| matches!(node.op, Op::Allocate(_))),
        }
    }
}

/// Rebuilds one function.
struct Inliner<'a> {
    functions: &'a [Function],
    summaries: &'a [Summary],
    /// The function before its tail calls became a loop, if it is small.
    original: Option<&'a Function>,
    uses: &'a [usize],
    component_of: &'a [usize],
    known: &'a Known,
    places: &'a mut Places,
    round: Round,
    graph: Graph,
    is_cycle: bool,
    budget: usize,
    /// The function, then those being inlined, each with whether this is its only copy.
    path: Vec<(usize, bool)>,
    /// Of the outermost call being inlined.
    heat: Heat,
    /// Where the function's tail calls of itself go.
    start: Option<Label>,
}

impl Inliner<'_> {
    fn run(&mut self) -> Function {
        let source = &self.functions[self.path[0].0];
        let (mut builder, mut parameters) = Builder::like(source, self.known);
        if self.is_cycle {
            let start = builder.label();
            builder.jump(start, &parameters);
            let shapes: Vec<_> = source.parameters().iter().map(|&p| (source[p].form, source[p].facts)).collect();
            parameters = builder.bind_loop(start, &shapes).unwrap_or(parameters);
            self.start = Some(start);
        }
        copy(&mut builder, source, &parameters, Frame::WHOLE, self);
        builder.function
    }

    /// Whether to inline the whole callee, and if so whether that is its only copy.
    fn choose(&self, builder: &Builder, callee: usize, call: &Node, position: Position) -> Option<bool> {
        let summary = &self.summaries[callee];
        let owner = self.path[0].0;
        if summary.has_pending_checks && matches!(position, Position::BeforeChecks(_)) || self.path.len() > MAX_DEPTH {
            return None;
        }
        if callee == owner {
            // With k calls of itself in it, a function of size s grows by s * k^depth.
            let calls = summary.callees.iter().filter(|other| **other == callee).count();
            let growth = summary.size.saturating_mul(calls.saturating_pow(self.path.len() as u32));
            let is_small = growth * self.path.len() <= UNROLLED && summary.size <= self.budget;
            let unrolls = self.round == Round::Recursion && self.path.iter().all(|entry| entry.0 == owner);
            return (unrolls && is_small && position == Position::Inner).then_some(false);
        }
        if summary.calls_itself || self.path.iter().any(|entry| entry.0 == callee) {
            return None;
        }
        let is_only_use = self.uses[callee] == 1 && self.path.iter().all(|entry| entry.1);
        if summary.size <= TINY {
            return Some(is_only_use);
        }
        if self.component_of[callee] == self.component_of[owner] {
            return match self.round {
                Round::SingleUse | Round::Small if is_only_use && summary.size <= SINGLE_USE => Some(true),
                Round::Small if summary.size <= SMALL.min(self.budget) && self.path.len() == 1 => Some(false),
                _ => None,
            };
        }
        let is_visible = |operand: &Value| {
            matches!(builder.function[*operand].op, Op::Allocate(_)) || builder.entry_of(*operand).is_some()
        };
        let passes_object = call.operands.iter().any(is_visible);
        let limit = match self.heat {
            _ if is_only_use && (!summary.has_loop || passes_object) => {
                return (summary.size <= SINGLE_USE).then_some(true);
            }
            Heat::Once if !(summary.has_loop && passes_object) => 0,
            Heat::Unknown if !passes_object && !summary.returns_new_object => SMALL,
            _ => PROMISING,
        };
        (summary.size <= limit && (is_only_use || summary.size <= self.budget)).then_some(is_only_use)
    }

    /// Inlines a function into itself where a constant argument picks one of its cases, so that little of it is copied.
    fn specialise(&mut self, builder: &mut Builder, call: &Node) -> Option<Value> {
        let original =
            self.original.filter(|_| self.round == Round::Recursion && self.path.len() <= MAX_SPECIALISED_DEPTH)?;
        let is_constant = |value: &Value| match original.parameters().iter().position(|parameter| parameter == value) {
            Some(index) => builder.function.word(call.operands[index]).is_some(),
            None => original.word(*value).is_some(),
        };
        let decides = |node: &Node| matches!(node.op, Op::Compare(_)) && node.operands.iter().all(is_constant);
        if self.budget < SMALL || original.instructions().filter(|node| decides(node)).count() < 2 {
            return None;
        }
        self.budget -= SMALL;
        self.path.push((self.path[0].0, false));
        let result = self.expand(builder, original, call, Position::Inner, true);
        self.path.pop();
        Some(result)
    }

    fn expand(
        &mut self,
        builder: &mut Builder,
        body: &Function,
        call: &Node,
        position: Position,
        nested: bool,
    ) -> Value {
        let returns = builder.label();
        let frame = Frame { returns: Some(returns), position, caller: call.place };
        match nested {
            true => copy(builder, body, &call.operands, frame, self),
            false => copy(builder, body, &call.operands, frame, &mut OnlyPlaces(self.places)),
        }
        match builder.bind_block(returns, false, &[(call.form, call.facts)]) {
            Some(results) => {
                builder.narrow(results[0], call.facts.kinds);
                results[0]
            }
            None => builder.constant(Node::filler(call.form)),
        }
    }
}

impl Calls for Inliner<'_> {
    fn replace(&mut self, builder: &mut Builder, call: &Node, block: BlockId) -> Option<Value> {
        let Op::Call(Some(id), position) = call.op else { return None };
        let callee = id.index();
        let owner = self.path[0].0;
        if let Some(start) = self.start.filter(|_| callee == owner && position == Position::Tail) {
            builder.jump(start, &call.operands);
            return Some(builder.constant(Node::filler(call.form)));
        }
        if self.path.len() == 1 {
            self.heat = match self.graph.innermost_loop(block) {
                _ if self.graph.is_cold(block) => Heat::Once,
                None if owner == 0 => Heat::Once,
                None if !self.is_cycle => Heat::Unknown,
                _ => Heat::Repeated,
            };
        }
        if callee == owner
            && position == Position::Inner
            && let Some(result) = self.specialise(builder, call)
        {
            return Some(result);
        }
        if let Some(is_only_copy) = self.choose(builder, callee, call, position) {
            if !is_only_copy {
                self.budget = self.budget.saturating_sub(self.summaries[callee].size.saturating_sub(TINY));
            }
            self.path.push((callee, is_only_copy));
            let result = self.expand(builder, &self.functions[callee], call, position, true);
            self.path.pop();
            return Some(result);
        }
        let is_recursion = self.round == Round::Recursion && self.component_of[callee] == self.component_of[owner];
        if !is_recursion || position != Position::Inner || self.budget < TINY {
            return None;
        }
        let base = base_case(id, &self.functions[callee], call.facts)?;
        self.budget -= TINY;
        Some(self.expand(builder, &base, call, position, false))
    }

    fn place(&mut self, inner: Place, caller: Place) -> Place {
        self.places.within(inner, caller)
    }
}

struct OnlyPlaces<'a>(&'a mut Places);

impl Calls for OnlyPlaces<'_> {
    fn place(&mut self, inner: Place, caller: Place) -> Place {
        self.0.within(inner, caller)
    }
}

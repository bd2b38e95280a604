//! Loops: `while`, the two kinds of `for`, and the one that builds a long list.

use super::Lowering;
use super::builder::JoinId;
use crate::ir::{Arithmetic, BlockId, Exit, Operands, Operation, Order, SiteId, Value};
use worra_frontend::check::notes::Role;
use worra_frontend::tree::{ExpressionId, ExpressionKind, Literal, Pattern, Program, VariableId};
use worra_types::{Atom, Type};

#[derive(Clone, Copy)]
pub(super) struct Loop {
    finished: JoinId,
    iterated: JoinId,
}

/// The block that each iteration starts in.
struct Head {
    block: BlockId,
    /// The positions of the registers that the loop writes; they follow the loop's own state as parameters.
    registers: Vec<usize>,
}

/// The kinds of collection that `for` goes over. The state of the loop is a list cell and a position.
#[derive(Clone, Copy)]
enum Source {
    Array,
    String,
    List,
}

impl Lowering<'_> {
    pub(super) fn while_loop(
        &mut self,
        whole: ExpressionId,
        condition: ExpressionId,
        body: ExpressionId,
    ) -> Option<Value> {
        let exits = self.begin_loop();
        let (head, _) = self.enter_head(whole, &[]);
        let [yes, no] = self.condition(condition);
        self.enter(no);
        self.builder.arrive(exits.finished, None);
        if self.enter(yes).is_some() {
            self.statement(body);
        }
        if self.end_iteration(exits).is_some() {
            self.jump_to_head(&head, &[]);
        }
        self.end_loop(exits)
    }

    /// The bound is tested before the counter grows, so that the counter cannot overflow.
    pub(super) fn range_loop(
        &mut self,
        whole: ExpressionId,
        counter: VariableId,
        parts: [ExpressionId; 3],
    ) -> Option<Value> {
        let first = self.value(parts[0])?;
        let last = self.value(parts[1])?;
        let site = self.site(self.program[whole].span);
        let exits = self.begin_loop();
        self.finish_unless(exits, Order::LessOrEqual, first, last);
        let (head, state) = self.enter_head(whole, &[(first, Type::INT)]);
        self.builder.locals.insert(counter, state[0]);
        self.statement(parts[2]);
        if self.end_iteration(exits).is_some() {
            self.finish_unless(exits, Order::Less, state[0], last);
            let one = self.literal(Literal::Int(1));
            let next = self.add(site, state[0], one);
            self.jump_to_head(&head, &[next]);
        }
        self.end_loop(exits)
    }

    pub(super) fn each_loop(
        &mut self,
        whole: ExpressionId,
        pattern: &Pattern,
        collection: ExpressionId,
        body: ExpressionId,
    ) -> Option<Value> {
        let collection = self.value(collection)?;
        let zero = self.literal(Literal::Int(0));
        let found = self.builder.type_of(collection);
        let heads = self.types.list_element(found);
        let cells = self.types.list(heads);
        let cursor = self.types.union(found, cells);
        let exits = self.begin_loop();
        let (head, state) = self.enter_head(whole, &[(collection, cursor), (zero, Type::INT)]);
        // The next state is computed after the body, where it holds no register across it.
        let element = self.for_each_source(collection, &mut |lowering, source, collection| {
            lowering.current_element(whole, exits, source, collection, [state[0], state[1]])
        });
        if let Some(element) = element.and_then(|element| self.cast(whole, Role::Parameter, element)) {
            self.bind_pattern(pattern, element).and_then(|()| self.statement(body));
        }
        if let (Some(()), Some(element)) = (self.end_iteration(exits), element) {
            self.for_each_source(collection, &mut |lowering, source, _| {
                let next = lowering.next_state(whole, source, element, [state[0], state[1]])?;
                lowering.jump_to_head(&head, &next)
            });
        }
        self.end_loop(exits)
    }

    /// Builds a list literal backwards, an item at a time, and turns it round in a loop.
    pub(super) fn long_list(&mut self, whole: ExpressionId, items: &[ExpressionId]) -> Option<Value> {
        let site = self.site(self.program[whole].span);
        let lists = self.types.list(Type::ANY);
        let nil = self.literal(Literal::Atom(Atom::NIL));
        let mut backwards = nil;
        for &item in items {
            let item = self.value(item)?;
            backwards = self.builder.emit_at(site, Operation::Cons, &[item, backwards], lists);
        }
        let (head, state) = self.enter_head(whole, &[(backwards, lists), (nil, lists)]);
        let [more, done] = self.test(state[0], Type::CONS);
        self.enter(more)?;
        let cell = self.narrow(state[0], Type::CONS)?;
        let item = self.builder.emit(Operation::Head, &[cell], Type::ANY);
        let rest = self.builder.emit(Operation::Tail, &[cell], lists);
        let forwards = self.builder.emit_at(site, Operation::Cons, &[item, state[1]], lists);
        self.jump_to_head(&head, &[rest, forwards]);
        self.enter(done).map(|()| state[1])
    }

    fn for_each_source(
        &mut self,
        collection: Value,
        lower: &mut dyn FnMut(&mut Self, Source, Value) -> Option<Value>,
    ) -> Option<Value> {
        let done = self.builder.new_join();
        let lists = self.types.union(Type::NIL, Type::CONS);
        let mut rest = self.builder.type_of(collection);
        for (source, kind) in [(Source::Array, Type::ARRAY), (Source::String, Type::STRING), (Source::List, lists)] {
            let is_last = self.types.is_subtype(rest, kind);
            rest = self.types.difference(rest, kind);
            let [yes, no] = self.test(collection, if is_last { Type::ANY } else { kind });
            let result =
                self.enter(yes).and_then(|()| self.narrow(collection, kind)).and_then(|it| lower(self, source, it));
            self.builder.arrive(done, result);
            if self.enter(no).is_none() {
                break;
            }
        }
        self.unreachable();
        self.builder.enter_join(done, self.types)
    }

    fn current_element(
        &mut self,
        whole: ExpressionId,
        exits: Loop,
        source: Source,
        collection: Value,
        [cell, position]: [Value; 2],
    ) -> Option<Value> {
        let site = self.site(self.program[whole].span);
        Some(match source {
            Source::Array => {
                let length = self.builder.emit(Operation::ArrayLength, &[collection], Type::INT);
                self.finish_unless(exits, Order::Less, position, length);
                let element = self.expected_element(whole);
                self.read_array(whole, collection, position, element)?
            }
            Source::String => {
                let length = self.builder.emit_at(
                    site,
                    Operation::Primitive("string_byte_length".into()),
                    &[collection],
                    Type::INT,
                );
                self.finish_unless(exits, Order::Less, position, length);
                self.builder.emit_at(
                    site,
                    Operation::Primitive("string_char_at_byte".into()),
                    &[position, collection],
                    Type::CHAR,
                )
            }
            Source::List => {
                let more = self.builder.new_join();
                self.branch_on(cell, Type::CONS, [more, exits.finished]);
                self.enter(more)?;
                let cell = self.narrow(cell, Type::CONS)?;
                let element = self.types.head(self.builder.type_of(cell));
                self.builder.emit(Operation::Head, &[cell], element)
            }
        })
    }

    /// What the checker takes the elements of a loop's array to be.
    fn expected_element(&mut self, whole: ExpressionId) -> Type {
        let ExpressionKind::ForEach { collection, .. } = self.program[whole].kind else { return Type::ANY };
        let noted = self.notes().types.get(&collection).copied().unwrap_or(Type::UNKNOWN);
        let element = self.types.array_element(noted);
        self.promised(element)
    }

    fn next_state(
        &mut self,
        whole: ExpressionId,
        source: Source,
        element: Value,
        [cell, position]: [Value; 2],
    ) -> Option<[Value; 2]> {
        let site = self.site(self.program[whole].span);
        let step = match source {
            Source::Array => self.literal(Literal::Int(1)),
            Source::String => {
                let character = self.narrow(element, Type::CHAR)?;
                self.builder.emit_at(site, Operation::Primitive("char_byte_length".into()), &[character], Type::INT)
            }
            Source::List => {
                let cursor = self.builder.type_of(cell);
                let cell = self.narrow(cell, Type::CONS)?;
                return Some([self.builder.emit(Operation::Tail, &[cell], cursor), position]);
            }
        };
        Some([cell, self.add(site, position, step)])
    }

    fn add(&mut self, site: SiteId, left: Value, right: Value) -> Value {
        self.builder.emit_at(site, Operation::Arithmetic(Arithmetic::Add), &[left, right], Type::INT)
    }

    pub(super) fn leave_iteration(&mut self, is_break: bool) -> Option<Value> {
        if let Some(exits) = self.loops.last() {
            self.builder.arrive(if is_break { exits.finished } else { exits.iterated }, None);
        }
        self.unreachable()
    }

    fn begin_loop(&mut self) -> Loop {
        let exits = Loop { finished: self.builder.new_join(), iterated: self.builder.new_join() };
        self.loops.push(exits);
        exits
    }

    fn end_iteration(&mut self, exits: Loop) -> Option<()> {
        self.builder.arrive(exits.iterated, None);
        self.enter(exits.iterated)
    }

    fn end_loop(&mut self, exits: Loop) -> Option<Value> {
        self.loops.pop();
        self.enter(exits.finished)?;
        Some(self.unit())
    }

    fn finish_unless(&mut self, exits: Loop, order: Order, left: Value, right: Value) {
        let holds = self.builder.emit(Operation::Compare(order), &[left, right], Type::BOOL);
        let [yes, no] = self.builder.branch(holds);
        self.builder.resume(no);
        self.builder.arrive(exits.finished, None);
        self.builder.resume(yes);
    }

    /// `state` gives the first value and the type of each part of the loop's own state. Returns the current values.
    fn enter_head(&mut self, whole: ExpressionId, state: &[(Value, Type)]) -> (Head, Vec<Value>) {
        let mut assigned = Vec::new();
        collect_assigned(self.program, whole, &mut assigned);
        assigned.sort_unstable();
        let is_assigned = |index: &usize| assigned.binary_search(&self.builder.registers[*index].variable).is_ok();
        let registers = (0..self.builder.registers.len()).filter(is_assigned).collect();
        let head = Head { block: self.builder.new_block(), registers };
        self.jump_to_head(&head, &state.iter().map(|part| part.0).collect::<Vec<_>>());
        self.builder.enter(head.block);
        let current = state.iter().map(|part| self.builder.parameter(head.block, part.1)).collect();
        for &index in &head.registers {
            self.builder.registers[index].value =
                self.builder.parameter(head.block, self.builder.registers[index].declared);
        }
        (head, current)
    }

    fn jump_to_head(&mut self, head: &Head, state: &[Value]) -> Option<Value> {
        let registers = head.registers.iter().map(|&index| self.builder.registers[index].value);
        let arguments: Operands = state.iter().copied().chain(registers).collect();
        self.builder.end(Exit::Jump(head.block, arguments))
    }
}

fn collect_assigned(program: &Program, expression: ExpressionId, assigned: &mut Vec<VariableId>) {
    match program[expression].kind {
        ExpressionKind::Function(_) => return,
        ExpressionKind::Assign(variable, _) => assigned.push(variable),
        _ => {}
    }
    program.for_each_child(expression, |child| collect_assigned(program, child, assigned));
}

//! Recursive types, and lists, the one recursive type that is built in.

use crate::node::{Family, Flags, Leaf, Node};
use crate::{Type, Types};
use rustc_hash::FxHashMap;

impl Types {
    /// A type to be defined later. Until then it may stand only under a constructor.
    pub fn reserve(&mut self) -> Type {
        self.add_node(Node::Pending)
    }

    pub fn define(&mut self, reserved: Type, body: Type) {
        let node = if self.node(body) == Node::Pending { self.node(Type::EMPTY) } else { self.node(body) };
        self.arena.nodes[reserved.index()].0 = node;
        // Unfolding the type and building it again should lead back to the handle that its components hold.
        if body > reserved && self.flags(body).has(Flags::UNFINISHED) {
            self.arena.node_ids.insert(node, reserved);
        }
        self.settle_flags();
    }

    pub fn list(&mut self, element: Type) -> Type {
        if element == Type::EMPTY {
            return Type::NIL;
        }
        if let Some(&list) = self.arena.lists.get(&element) {
            return list;
        }
        let list = self.reserve();
        let cell = self.cons(element, list);
        let body = self.join(Type::NIL, cell);
        self.define(list, body);
        self.arena.lists.insert(element, list);
        list
    }

    /// `A`, if `t` has the very form of `List(A)`.
    pub(crate) fn as_list(&self, t: Type) -> Option<Type> {
        let (Node::Leaf(leaf), Node::Leaf(nil)) = (self.node(t), self.node(Type::NIL)) else { return None };
        let cells = leaf.family(Family::Cons);
        if leaf != Leaf::with_family(nil, Family::Cons, cells) {
            return None;
        }
        let [clause] = self.clauses(cells)[..] else { return None };
        let cell = self.plain_product(clause)?;
        (self.node(cell.get(1)) == self.node(t)).then(|| cell.get(0))
    }

    /// Brings the flags of the unfinished nodes to their least fixed point.
    fn settle_flags(&mut self) {
        let unfinished = std::mem::take(&mut self.arena.unfinished);
        let mut parents: FxHashMap<Type, Vec<Type>> = FxHashMap::default();
        for &t in &unfinished {
            self.for_each_child(t, |child| {
                if self.flags(child).has(Flags::UNFINISHED) {
                    parents.entry(child).or_default().push(t);
                }
            });
        }
        for &t in &unfinished {
            self.arena.nodes[t.index()].1 = self.flags(t).without(Flags::UNFINISHED);
        }
        for &t in &unfinished {
            self.arena.nodes[t.index()].1 = self.node_flags(self.node(t));
        }
        let mut changed = unfinished.clone();
        while let Some(child) = changed.pop() {
            for &parent in parents.get(&child).into_iter().flatten() {
                let grown = self.flags(parent) | self.flags(child);
                if grown != self.flags(parent) {
                    self.arena.nodes[parent.index()].1 = grown;
                    changed.push(parent);
                }
            }
        }
        self.arena.unfinished = unfinished.into_iter().filter(|&t| self.flags(t).has(Flags::UNFINISHED)).collect();
    }
}

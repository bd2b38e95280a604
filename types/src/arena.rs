//! The tables in which the parts of types are interned, and the flags that are kept for them.

use crate::node::{
    Arrow, Clause, ClauseId, Container, Family, Flags, Leaf, Node, Product, Shape, ShapeId, Table, UnionId,
};
use crate::ranges::Range;
use crate::{Type, Types};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Arena {
    pub nodes: Vec<(Node, Flags)>,
    pub node_ids: FxHashMap<Node, Type>,
    pub ranges: Table<Arc<[Range]>>,
    unions: Table<Arc<[ClauseId]>>,
    clauses: Table<Arc<Clause>>,
    shapes: Table<Shape>,
    /// As they were when each shape was made.
    shape_flags: Vec<Flags>,
    /// The nodes with the `UNFINISHED` flag.
    pub unfinished: Vec<Type>,
    /// `List(A)` by `A`.
    pub lists: FxHashMap<Type, Type>,
}

impl Types {
    pub(crate) fn node(&self, t: Type) -> Node {
        self.arena.nodes[t.index()].0
    }

    pub(crate) fn flags(&self, t: Type) -> Flags {
        self.arena.nodes[t.index()].1
    }

    pub(crate) fn clauses(&self, union: UnionId) -> &Arc<[ClauseId]> {
        &self.arena.unions[union.0 as usize]
    }

    pub(crate) fn clause(&self, id: ClauseId) -> Arc<Clause> {
        self.peek_clause(id).clone()
    }

    pub(crate) fn peek_clause(&self, id: ClauseId) -> &Arc<Clause> {
        &self.arena.clauses[id.0 as usize]
    }

    pub(crate) fn shape(&self, id: ShapeId) -> &Shape {
        &self.arena.shapes[id.0 as usize]
    }

    pub(crate) fn product(&self, id: ShapeId) -> &Product {
        let Shape::Product(product) = self.shape(id) else { unreachable!("a shape belongs to its clause's family") };
        product
    }

    pub(crate) fn products(&self, ids: &[ShapeId]) -> Vec<Product> {
        ids.iter().map(|&id| self.product(id).clone()).collect()
    }

    pub(crate) fn function(&self, id: ShapeId) -> &Arc<[Arrow]> {
        let Shape::Function(arrows) = self.shape(id) else { unreachable!("a shape belongs to its clause's family") };
        arrows
    }

    pub(crate) fn container(&self, id: ShapeId) -> &Container {
        let Shape::Container(inner) = self.shape(id) else { unreachable!("a shape belongs to its clause's family") };
        inner
    }

    pub(crate) fn positive_arrows(&self, id: ClauseId) -> Vec<Arrow> {
        self.peek_clause(id).positive.iter().flat_map(|&shape| self.function(shape).iter().copied()).collect()
    }

    pub(crate) fn shape_flags(&self, id: ShapeId) -> Flags {
        let flags = self.arena.shape_flags[id.0 as usize];
        if flags.has(Flags::UNFINISHED) { self.current_flags(self.shape(id)) } else { flags }
    }

    fn current_flags(&self, shape: &Shape) -> Flags {
        let mut flags = if matches!(shape, Shape::Product(_)) { Flags::NONE } else { Flags::HIGHER_ORDER };
        shape.for_each_component(|component| flags = flags | self.flags(component));
        flags
    }

    pub(crate) fn clause_flags(&self, id: ClauseId) -> Flags {
        self.peek_clause(id).shapes().fold(Flags::NONE, |flags, shape| flags | self.shape_flags(shape))
    }

    pub(crate) fn leaf_shapes(&self, leaf: Leaf) -> impl Iterator<Item = ShapeId> + '_ {
        let clauses = leaf.families.into_iter().flat_map(|union| self.clauses(union).iter());
        clauses.flat_map(|&clause| self.peek_clause(clause).shapes())
    }

    pub(crate) fn node_flags(&self, node: Node) -> Flags {
        match node {
            Node::Gradual { lower, upper } => Flags::GRADUAL | self.flags(lower) | self.flags(upper),
            Node::Branch { inside, outside, .. } => Flags::VARIABLES | self.flags(inside) | self.flags(outside),
            Node::Leaf(leaf) if leaf.families == [UnionId::EMPTY; 6] => Flags::NONE,
            Node::Leaf(leaf) => self.leaf_shapes(leaf).fold(Flags::NONE, |flags, id| flags | self.shape_flags(id)),
            Node::Pending => Flags::UNFINISHED,
        }
    }

    pub(crate) fn for_each_child(&self, t: Type, mut visit: impl FnMut(Type)) {
        match self.node(t) {
            Node::Gradual { lower: a, upper: b } | Node::Branch { inside: a, outside: b, .. } => {
                visit(a);
                visit(b);
            }
            Node::Leaf(leaf) => self.leaf_shapes(leaf).for_each(|id| self.shape(id).for_each_component(&mut visit)),
            Node::Pending => {}
        }
    }

    pub(crate) fn add_node(&mut self, node: Node) -> Type {
        let t = Type::from_index(self.arena.nodes.len());
        let flags = self.node_flags(node);
        self.arena.nodes.push((node, flags));
        if flags.has(Flags::UNFINISHED) {
            self.arena.unfinished.push(t);
        }
        t
    }

    pub(crate) fn intern(&mut self, node: Node) -> Type {
        match node {
            Node::Gradual { lower: a, upper: b } | Node::Branch { inside: a, outside: b, .. } if a == b => a,
            _ => self.arena.node_ids.get(&node).copied().unwrap_or_else(|| {
                let t = self.add_node(node);
                self.arena.node_ids.insert(node, t);
                t
            }),
        }
    }

    pub(crate) fn intern_shape(&mut self, shape: Shape) -> ShapeId {
        self.count_steps(2 + if let Shape::Product(product) = &shape { product.fields.len() / 4 } else { 0 });
        let (index, is_new) = self.arena.shapes.insert_full(shape);
        if is_new {
            self.arena.shape_flags.push(self.current_flags(&self.arena.shapes[index]));
        }
        ShapeId(index as u32)
    }

    pub(crate) fn intern_clause(&mut self, mut clause: Clause) -> ClauseId {
        self.count_steps(2 + clause.negative.len() / 4);
        for shapes in [&mut clause.positive, &mut clause.negative] {
            shapes.sort();
            shapes.dedup();
        }
        let table = &mut self.arena.clauses;
        ClauseId(table.get_index_of(&clause).unwrap_or_else(|| table.insert_full(Arc::new(clause)).0) as u32)
    }

    pub(crate) fn intern_union(&mut self, mut clauses: Vec<ClauseId>) -> UnionId {
        clauses.sort();
        clauses.dedup();
        // The whole clauses have the lowest numbers, and absorb the rest.
        if clauses.first().is_some_and(|first| (first.0 as usize) < Family::ALL.len()) {
            clauses.truncate(1);
        }
        let table = &mut self.arena.unions;
        UnionId(table.get_index_of(&clauses[..]).unwrap_or_else(|| table.insert_full(clauses.into()).0) as u32)
    }

    pub(crate) fn leaf_type(&mut self, leaf: Leaf) -> Type {
        self.intern(Node::Leaf(leaf))
    }

    pub(crate) fn clauses_type(&mut self, family: Family, clauses: Vec<ClauseId>) -> Type {
        let union = self.intern_union(clauses);
        self.leaf_type(Leaf::default().with_family(family, union))
    }

    pub(crate) fn clause_type(&mut self, id: ClauseId) -> Type {
        self.clauses_type(self.peek_clause(id).family, vec![id])
    }
}

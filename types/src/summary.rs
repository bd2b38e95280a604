//! Taking a type apart, and widening it.

use crate::node::{Base, Bits, ClauseId, Family, Flags, Leaf, Node, RangesId, Row, Shapes, Table};
use crate::{Atom, Members, StringId, Type, TypeVariable, Types};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// How many constructors deep `coarsen` merges.
const COARSENED_DEPTH: u32 = 4;
/// Records with more sets of labels than this are coarsened into one, with optional fields.
const MOST_LABEL_SETS: usize = 32;

/// The one value of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Singleton {
    Int(i64),
    Char(char),
    String(StringId),
    Atom(Atom),
}

impl Types {
    /// The value, if the promise of `t` is one int, char, string or atom.
    pub fn singleton(&mut self, t: Type) -> Option<Singleton> {
        let leaf = self.widest_leaf(t);
        let mut present = Base::ALL.into_iter().filter(|&base| leaf.base(base) != RangesId::EMPTY);
        let (Some(base), None) = (present.next(), present.next()) else { return None };
        let &[(value, last)] = self.ranges(leaf.base(base)) else { return None };
        if value != last || !self.is_subtype(t, base.whole()) {
            return None;
        }
        Some(match base {
            Base::Int => Singleton::Int(value),
            Base::Char => Singleton::Char(char::from_u32(value as u32)?),
            Base::String => Singleton::String(StringId(value as u32)),
            Base::Atom => Singleton::Atom(Atom(value as u32)),
        })
    }

    /// Into how many ranges the most scattered of `t`'s sets of ints, chars, strings and atoms falls.
    pub fn scatter(&mut self, t: Type) -> usize {
        self.widest_leaf(t).bases.iter().map(|&ranges| self.ranges(ranges).len()).max().unwrap_or(0)
    }

    /// The number of base kinds and clauses at the top of `t`.
    pub fn size(&self, t: Type) -> usize {
        match self.node(t) {
            Node::Gradual { upper, .. } => self.size(upper),
            Node::Branch { inside, outside, .. } => self.size(inside).max(self.size(outside)),
            Node::Leaf(leaf) => {
                let bases = leaf.bases.iter().filter(|&&ranges| ranges != RangesId::EMPTY).count();
                let clauses: usize = leaf.families.iter().map(|&union| self.clauses(union).len()).sum();
                leaf.bits.0.count_ones() as usize + bases + clauses
            }
            Node::Pending => 0,
        }
    }

    /// Types whose union is `t`: one for each base kind, each atom and string of a finite set, and each clause.
    pub fn members(&mut self, t: Type) -> Vec<Type> {
        let leaf = match self.node(t) {
            Node::Leaf(leaf) => leaf,
            Node::Gradual { lower, upper } => {
                let mut members = self.members(lower);
                for member in self.members(upper) {
                    if !self.is_below(member, lower) {
                        members.push(self.between(Type::EMPTY, member));
                    }
                }
                return members;
            }
            Node::Branch { variable, inside, outside } => {
                let variable = self.variable(variable);
                let always = self.intersection(inside, outside);
                let mut members = self.members(always);
                for part in [self.intersection(variable, inside), self.difference(outside, variable)] {
                    if !self.is_below(part, always) {
                        members.push(part);
                    }
                }
                return members;
            }
            Node::Pending => return Vec::new(),
        };
        let mut members = Vec::new();
        for base in Base::ALL.into_iter().filter(|&base| leaf.base(base) != RangesId::EMPTY) {
            match matches!(base, Base::Atom | Base::String).then(|| self.listed(leaf.base(base), i64::from)) {
                Some(Members::Only(listed)) => members.extend(listed.iter().map(|&n| self.base_type(base, &[(n, n)]))),
                _ => members.push(self.leaf_type(Leaf::default().with_base(base, leaf.base(base)))),
            }
        }
        let bits = [(Bits::FLOAT, Type::FLOAT), (Bits::BUILDER, Type::BUILDER), (Bits::ABSENT, Type::ABSENT)];
        members.extend(bits.into_iter().filter(|entry| leaf.bits.has(entry.0)).map(|entry| entry.1));
        for family in Family::ALL {
            members.extend(self.inhabited_clauses(leaf, family).into_iter().map(|id| self.clause_type(id)));
        }
        members
    }

    /// Whether a value of `t` may be one of `kinds`, or hold one at any depth of its tuples, cells and records.
    pub fn may_hold(&mut self, t: Type, kinds: Type) -> bool {
        if let Some(&known) = self.caches.holding.get(&(t, kinds)) {
            return known;
        }
        let mut parts: Table<Type> = [t].into_iter().collect();
        let mut next = 0;
        let mut holds = false;
        while let Some(&part) = parts.get_index(next).filter(|_| !holds) {
            next += 1;
            let leaf = self.widest_leaf(part);
            let widest = self.leaf_type(leaf);
            holds = !self.is_disjoint(widest, kinds);
            for family in Family::PRODUCTS {
                for id in self.inhabited_clauses(leaf, family) {
                    let row = self.meet_products(family, &self.clause(id).positive, Self::combine);
                    parts.extend(row.fields.iter().map(|field| field.1).chain(row.open.then_some(Type::ANY)));
                }
            }
        }
        self.caches.holding.insert((t, kinds), holds);
        holds
    }

    /// The whole kinds that `t` touches. Tuples of each length are a kind, and so are `Bool` and each other atom.
    pub fn kinds(&mut self, t: Type) -> Type {
        let leaf = self.widest_leaf(t);
        let atoms =
            self.leaf_type(Leaf { bits: leaf.bits, ..Leaf::default() }.with_base(Base::Atom, leaf.base(Base::Atom)));
        let mut kinds = vec![atoms];
        if !self.is_disjoint(atoms, Type::BOOL) {
            kinds.push(Type::BOOL);
        }
        let bases = [Base::Int, Base::Char, Base::String].into_iter();
        kinds.extend(bases.filter(|&base| leaf.base(base) != RangesId::EMPTY).map(Base::whole));
        for family in Family::ALL {
            for id in self.inhabited_clauses(leaf, family) {
                kinds.push(match self.peek_clause(id).positive.first() {
                    Some(&shape) if family == Family::Tuple => {
                        self.tuple(&vec![Type::ANY; self.product(shape).fields.len()])
                    }
                    _ => family.whole(),
                });
            }
        }
        kinds.into_iter().fold(Type::EMPTY, |all, kind| self.join(all, kind))
    }

    /// A supertype with one tuple of each length, one cell, and one record for each set of labels, if those are few.
    pub fn coarsen(&mut self, t: Type) -> Type {
        self.coarsen_to_depth(t, COARSENED_DEPTH)
    }

    fn coarsen_to_depth(&mut self, t: Type, depth: u32) -> Type {
        if depth == 0 {
            return t;
        }
        self.map_leaves(t, &mut |types, mut leaf| {
            for family in Family::PRODUCTS {
                let clauses = types.inhabited_clauses(leaf, family);
                let merged = types.merge_by_keys(family, clauses, depth);
                leaf = leaf.with_family(family, types.intern_union(merged));
            }
            types.leaf_type(leaf)
        })
    }

    fn merge_by_keys(&mut self, family: Family, clauses: Vec<ClauseId>, depth: u32) -> Vec<ClauseId> {
        let mut groups: IndexMap<(Vec<u32>, bool), Vec<Row>, FxBuildHasher> = IndexMap::default();
        for id in clauses {
            let row = self.meet_products(family, &self.clause(id).positive, Self::simplified);
            groups.entry((row.fields.iter().map(|field| field.0).collect(), row.open)).or_default().push(row);
        }
        let mut groups: Vec<Vec<Row>> = groups.into_values().collect();
        if family == Family::Record && groups.len() > MOST_LABEL_SETS {
            groups = vec![groups.concat()];
        }
        let mut merged = Vec::new();
        for rows in groups {
            let mut row = Row { fields: Vec::new(), open: rows.iter().any(|row| row.open) };
            rows.iter().flat_map(|row| &row.fields).for_each(|field| row.set(field.0, field.1));
            for field in row.fields.iter_mut().filter(|_| rows.len() > 1) {
                let column: Table<Type> = rows.iter().map(|row| row.get(field.0)).collect();
                field.1 = self.union_all(&column.iter().copied().collect::<Vec<_>>());
                if column.len() > 1 {
                    field.1 = self.coarsen_to_depth(field.1, depth - 1);
                }
            }
            let built = self.build_product(family, row);
            merged.extend(self.built_clause(family, built, Shapes::new()));
        }
        merged
    }

    /// Rewrites each leaf of `t` into another, and keeps the decisions above them.
    pub(crate) fn map_leaves(&mut self, t: Type, rewrite: &mut dyn FnMut(&mut Types, Leaf) -> Type) -> Type {
        match self.node(t) {
            Node::Leaf(leaf) => rewrite(self, leaf),
            Node::Gradual { lower, upper } => {
                let lower = self.map_leaves(lower, rewrite);
                let upper = self.map_leaves(upper, rewrite);
                self.between(lower, upper)
            }
            Node::Branch { variable, inside, outside } => {
                let inside = self.map_leaves(inside, rewrite);
                let outside = self.map_leaves(outside, rewrite);
                self.intern(Node::Branch { variable, inside, outside })
            }
            Node::Pending => t,
        }
    }

    /// The types with a flag that occur in `t`, itself included.
    pub(crate) fn reachable(&self, t: Type, flag: Flags) -> Table<Type> {
        let mut found: Table<Type> = [t].into_iter().filter(|&t| self.flags(t).has(flag)).collect();
        let mut next = 0;
        while let Some(&parent) = found.get_index(next) {
            self.for_each_child(parent, |child| found.extend(self.flags(child).has(flag).then_some(child)));
            next += 1;
        }
        found
    }

    /// In ascending order.
    pub fn variables(&self, t: Type) -> Vec<TypeVariable> {
        let variable = |part| if let Node::Branch { variable, .. } = self.node(part) { Some(variable) } else { None };
        sorted(self.reachable(t, Flags::VARIABLES).into_iter().filter_map(variable).collect())
    }

    /// The variables that stand under `~` or to the right of `\`, in ascending order.
    pub fn negated_variables(&mut self, t: Type) -> Vec<TypeVariable> {
        let mut negated = Vec::new();
        for part in self.reachable(t, Flags::VARIABLES) {
            match self.node(part) {
                Node::Branch { variable, inside, outside } if !self.is_subtype(outside, inside) => {
                    negated.push(variable)
                }
                Node::Leaf(leaf) => {
                    let clauses = leaf.families.iter().flat_map(|&union| self.clauses(union).iter());
                    for &shape in clauses.flat_map(|&id| &self.peek_clause(id).negative) {
                        self.shape(shape).for_each_component(|component| negated.extend(self.variables(component)));
                    }
                }
                _ => {}
            }
        }
        sorted(negated)
    }
}

fn sorted(mut variables: Vec<TypeVariable>) -> Vec<TypeVariable> {
    variables.sort();
    variables.dedup();
    variables
}

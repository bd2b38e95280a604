//! The normal form of a type, for whoever must test values against it.

use crate::boolean::Operation;
use crate::node::{Base, Bits, ClauseId, Family, Flags, Leaf, Product, Row};
use crate::{Atom, Label, MOST_CASES, StringId, Type, Types};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A static type, split by kind. No member is empty. Members may overlap, and those that a test decides
/// (see [`Types::is_first_order`]) come first. Following components from view to view meets finitely many types.
///
/// Negated function, array and map types, which no test can decide, are left out.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    /// Inclusive, sorted and not adjacent.
    pub ints: Vec<(i64, i64)>,
    pub chars: Vec<(u32, u32)>,
    pub atoms: Members<Atom>,
    pub strings: Members<StringId>,
    pub float: bool,
    pub builder: bool,
    pub absent: bool,
    /// Only in the result of an arrow: the function may refuse these arguments.
    pub refuse: bool,
    /// For each length that the type names, a union of products, which may be empty if `other_tuples` is set.
    pub tuples: BTreeMap<usize, Vec<Vec<Type>>>,
    /// Whether it holds every tuple of every other length.
    pub other_tuples: bool,
    /// A union of heads and tails.
    pub cells: Vec<(Type, Type)>,
    pub records: Vec<RecordClause>,
    /// A union of intersections of arrows. Every function is one intersection of no arrows.
    pub functions: Vec<Vec<(Type, Type)>>,
    /// A union of lower and upper bounds of the element type. Every array is `(EMPTY, ANY)`.
    pub arrays: Vec<(Type, Type)>,
    /// A union of the bounds of the key type and of the value type.
    pub maps: Vec<((Type, Type), (Type, Type))>,
}

/// A finite or cofinite set, in ascending order.
#[derive(Clone, Debug, PartialEq)]
pub enum Members<T> {
    Only(Vec<T>),
    AllBut(Vec<T>),
}

/// The records that are in `positive` and in none of `negative`, each of which a test decides.
#[derive(Clone, Debug, PartialEq)]
pub struct RecordClause {
    pub positive: RecordFields,
    pub negative: Vec<RecordFields>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RecordFields {
    /// Ordered by `Label`, not by name. The type of an optional field holds `ABSENT`.
    pub fields: Vec<(Label, Type)>,
    pub open: bool,
}

/// A row without some records.
type RecordPiece = (Row, Vec<RecordFields>);

fn labelled(fields: &[(u32, Type)], open: bool) -> RecordFields {
    RecordFields { fields: fields.iter().map(|&(key, field)| (Label(key), field)).collect(), open }
}

impl<T: Ord> Members<T> {
    pub fn contains(&self, member: &T) -> bool {
        match self {
            Members::Only(listed) => listed.binary_search(member).is_ok(),
            Members::AllBut(listed) => listed.binary_search(member).is_err(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Members::Only(listed) if listed.is_empty())
    }

    pub fn is_all(&self) -> bool {
        matches!(self, Members::AllBut(listed) if listed.is_empty())
    }
}

impl Types {
    /// The normal form of what `t` promises. A type variable counts as `Any`.
    pub fn view(&mut self, t: Type) -> Arc<View> {
        if let Some(known) = self.caches.views.get(&t) {
            return known.clone();
        }
        let promised = self.promise(t);
        let leaf = self.widest_leaf(promised);
        let (tuples, other_tuples) = self.view_tuples(leaf);
        let view = Arc::new(View {
            ints: self.ranges(leaf.base(Base::Int)).to_vec(),
            chars: self.ranges(leaf.base(Base::Char)).iter().map(|&(low, high)| (low as u32, high as u32)).collect(),
            atoms: self.listed(leaf.base(Base::Atom), Atom),
            strings: self.listed(leaf.base(Base::String), StringId),
            float: leaf.bits.has(Bits::FLOAT),
            builder: leaf.bits.has(Bits::BUILDER),
            absent: leaf.bits.has(Bits::ABSENT),
            refuse: leaf.bits.has(Bits::REFUSE),
            tuples,
            other_tuples,
            cells: self.view_cells(leaf),
            records: self.view_records(leaf),
            functions: self.view_functions(leaf),
            arrays: self.view_containers(leaf, Family::Array).iter().map(|bounds| bounds[0]).collect(),
            maps: self.view_containers(leaf, Family::Map).iter().map(|bounds| (bounds[0], bounds[1])).collect(),
        });
        self.caches.views.insert(t, view.clone());
        view
    }

    /// A cast takes the first member whose tests pass. One that lies within another would only make it ask more of a
    /// function or container than the union does.
    fn product_clauses(&mut self, leaf: Leaf, family: Family) -> Vec<ClauseId> {
        let products = self.leaf_type(Leaf::default().with_family(family, leaf.family(family)));
        if self.flags(products).has(Flags::HIGHER_ORDER) {
            self.distinct_clauses(leaf, family)
        } else {
            self.inhabited_clauses(leaf, family)
        }
    }

    fn view_tuples(&mut self, leaf: Leaf) -> (BTreeMap<usize, Vec<Vec<Type>>>, bool) {
        let clauses = self.product_clauses(leaf, Family::Tuple);
        let mut tuples: BTreeMap<usize, Vec<Vec<Type>>> = BTreeMap::new();
        let mut other_tuples = false;
        for &id in &clauses {
            let clause = self.clause(id);
            other_tuples |= clause.positive.is_empty();
            let naming = if clause.positive.is_empty() { &clause.negative } else { &clause.positive };
            tuples.extend(naming.iter().map(|&shape| (self.product(shape).fields.len(), Vec::new())));
        }
        for id in clauses {
            let clause = self.clause(id);
            let negatives = self.products(&clause.negative);
            let rows = match clause.positive.is_empty() {
                true => tuples.keys().map(|&length| Row::positional(&vec![Type::ANY; length])).collect(),
                false => vec![self.meet_products(Family::Tuple, &clause.positive, Self::combine_sparingly)],
            };
            for row in rows {
                let length = row.fields.len();
                tuples.entry(length).or_default().extend(self.positive_products(row, &negatives));
            }
        }
        tuples.values_mut().for_each(|products| self.put_tests_first(products, Clone::clone));
        (tuples, other_tuples)
    }

    fn view_cells(&mut self, leaf: Leaf) -> Vec<(Type, Type)> {
        let mut cells = Vec::new();
        for id in self.product_clauses(leaf, Family::Cons) {
            let clause = self.clause(id);
            let row = self.meet_products(Family::Cons, &clause.positive, Self::combine_sparingly);
            let negatives = self.products(&clause.negative);
            cells.extend(self.positive_products(row, &negatives).iter().map(|parts| (parts[0], parts[1])));
        }
        self.put_tests_first(&mut cells, |cell| vec![cell.0, cell.1]);
        cells
    }

    /// Disjoint products whose union is `row` without the `negatives`.
    fn positive_products(&mut self, row: Row, negatives: &[Product]) -> Vec<Vec<Type>> {
        let mut rows = vec![row];
        for negative in negatives {
            self.check_size(rows.len(), negatives.len() + MOST_CASES);
            for mut row in std::mem::take(&mut rows) {
                let Some(keys) = self.escapes(&row, negative) else {
                    rows.push(row);
                    continue;
                };
                for key in keys {
                    let own = row.get(key);
                    let other = negative.get(key);
                    row.set(key, self.combine_sparingly(Operation::Difference, own, other));
                    rows.push(row.clone());
                    row.set(key, self.combine_sparingly(Operation::Intersection, own, other));
                }
            }
        }
        rows.iter().map(|row| row.fields.iter().map(|field| field.1).collect()).collect()
    }

    fn view_records(&mut self, leaf: Leaf) -> Vec<RecordClause> {
        let mut records = Vec::new();
        for id in self.product_clauses(leaf, Family::Record) {
            let clause = self.clause(id);
            let row = self.meet_products(Family::Record, &clause.positive, Self::combine_sparingly);
            let mut pieces = vec![(row, Vec::new())];
            for product in self.products(&clause.negative) {
                self.check_size(pieces.len(), MOST_CASES);
                pieces = pieces.into_iter().flat_map(|piece| self.record_without(piece, &product)).collect();
            }
            for (row, negative) in pieces {
                let positive = row.into_product();
                records.push(RecordClause { positive: labelled(&positive.fields, positive.open), negative });
            }
        }
        self.put_tests_first(&mut records, |record| record.positive.fields.iter().map(|field| field.1).collect());
        records
    }

    /// A negative stays one only if a test can decide it. Any other is pushed into the fields, one piece for each.
    fn record_without(&mut self, (mut row, mut negative): RecordPiece, product: &Product) -> Vec<RecordPiece> {
        let Some(keys) = self.escapes(&row, product) else { return vec![(row, negative)] };
        let may_escape_by_labels = row.open && !product.open;
        let is_one_piece = keys.len() == 1 && !may_escape_by_labels;
        if !is_one_piece && product.fields.iter().all(|field| self.is_first_order(field.1)) {
            negative.push(labelled(&product.fields, product.open));
            return vec![(row, negative)];
        }
        let mut pieces = Vec::new();
        for key in keys {
            let own = row.get(key);
            row.set(key, self.combine_sparingly(Operation::Difference, own, product.get(key)));
            pieces.push((row.clone(), negative.clone()));
            row.set(key, self.combine_sparingly(Operation::Intersection, own, product.get(key)));
        }
        if may_escape_by_labels {
            let labels: Vec<_> = product.fields.iter().map(|field| (field.0, Type::ANY_OR_ABSENT)).collect();
            negative.push(labelled(&labels, false));
            pieces.push((row, negative));
        }
        pieces
    }

    fn view_functions(&mut self, leaf: Leaf) -> Vec<Vec<(Type, Type)>> {
        let mut functions = Vec::new();
        for id in self.distinct_clauses(leaf, Family::Function) {
            let arrows = self.positive_arrows(id);
            functions.push(arrows.into_iter().map(|arrow| (arrow.domain, self.outcome(arrow))).collect());
        }
        functions
    }

    fn view_containers(&mut self, leaf: Leaf, family: Family) -> Vec<Vec<(Type, Type)>> {
        let clauses = self.distinct_clauses(leaf, family);
        clauses.into_iter().map(|id| self.meet_bounds(family, &self.clause(id).positive)).collect()
    }

    /// The inhabited clauses of a static leaf that no other clause contains.
    pub(crate) fn distinct_clauses(&mut self, leaf: Leaf, family: Family) -> Vec<ClauseId> {
        let mut kept: Vec<ClauseId> = Vec::new();
        for id in self.inhabited_clauses(leaf, family) {
            if !kept.iter().any(|&other| self.clause_is_below(id, other)) {
                kept.retain(|&other| !self.clause_is_below(other, id));
                kept.push(id);
            }
        }
        kept
    }

    fn put_tests_first<T>(&mut self, members: &mut [T], components: impl Fn(&T) -> Vec<Type>) {
        members.sort_by_cached_key(|member| !components(member).into_iter().all(|part| self.is_first_order(part)));
    }
}

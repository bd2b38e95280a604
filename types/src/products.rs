//! The operators on tuples, cells, records, arrays and maps. Each looks only at its own kind of the operand.

use crate::build::Built;
use crate::node::{Base, Clause, ClauseId, Family, Leaf, Node, Product, Row, Shape, Shapes};
use crate::{Label, Type, Types};
use rustc_hash::FxHashSet;

impl Types {
    /// Element `index` of the tuples that are long enough.
    pub fn element(&mut self, t: Type, index: usize) -> Type {
        let element = self.project(t, Family::Tuple, index as u32);
        self.intersection(element, Type::ANY)
    }

    pub fn head(&mut self, t: Type) -> Type {
        self.project(t, Family::Cons, 0)
    }

    pub fn tail(&mut self, t: Type) -> Type {
        self.project(t, Family::Cons, 1)
    }

    /// Holds `ABSENT` if the field may be missing. For `?` only the promise does.
    pub fn field(&mut self, t: Type, label: Label) -> Type {
        self.project(t, Family::Record, label.0)
    }

    /// The union of the heads of `t`, of its tail, and so on.
    pub fn list_element(&mut self, t: Type) -> Type {
        if let Some(element) = self.as_list(t) {
            return element;
        }
        let mut heads = Vec::new();
        let mut seen = FxHashSet::default();
        let mut waiting = vec![(t, false)];
        while let Some((list, is_uncertain)) = waiting.pop() {
            if !seen.insert((list, is_uncertain)) {
                continue;
            }
            if let Node::Gradual { lower, upper } = self.node(list) {
                waiting.extend([(lower, is_uncertain), (upper, true)]);
                continue;
            }
            let leaf = self.widest_leaf(list);
            for id in self.inhabited_clauses(leaf, Family::Cons) {
                let alone = self.clause_type(id);
                let clause = self.clause(id);
                let head = self.head(alone);
                heads.push(if is_uncertain { self.between(Type::EMPTY, head) } else { head });
                // Unlike `tail`, this makes no new shapes, so the walk ends.
                waiting.push((self.meet_products(Family::Cons, &clause.positive, Self::combine).get(1), is_uncertain));
            }
        }
        self.union_all(&heads)
    }

    /// The lengths of the tuples in `t`, as a static type of ints.
    pub fn tuple_lengths(&mut self, t: Type) -> Type {
        let view = self.view(t);
        let mut lengths = if view.other_tuples { self.interval(Some(0), None) } else { Type::EMPTY };
        for (&length, products) in &view.tuples {
            let length = self.int(length as i64);
            lengths = if products.is_empty() { self.difference(lengths, length) } else { self.union(lengths, length) };
        }
        lengths
    }

    /// The tuples of `t` whose length is in `lengths`. Of very long tuples it may keep more.
    pub fn with_length(&mut self, t: Type, lengths: Type) -> Type {
        const LONGEST_LISTED: i64 = 64;
        let ints = self.widest_leaf(lengths).base(Base::Int);
        let own = self.view(t);
        let ranges = self.ranges(ints).to_vec();
        let is_wanted = |length: i64| ranges.iter().any(|range| (range.0..=range.1).contains(&length));
        let keep_others = own.other_tuples && ranges.last().is_some_and(|range| range.1 > LONGEST_LISTED);
        let unnamed = (0..=LONGEST_LISTED as usize).filter(|_| own.other_tuples);
        let exceptions = own.tuples.keys().copied().chain(unnamed).filter(|&n| is_wanted(n as i64) != keep_others);
        let exceptions: Vec<Type> = exceptions.map(|length| self.tuple(&vec![Type::ANY; length])).collect();
        let exceptions = self.union_all(&exceptions);
        let wanted = if keep_others { self.difference(Type::TUPLE, exceptions) } else { exceptions };
        self.intersection(t, wanted)
    }

    /// Every tuple that is longer than `index`.
    pub fn having_element(&mut self, index: usize) -> Type {
        if let Some(&known) = self.caches.long_tuples.get(&index) {
            return known;
        }
        for length in self.caches.any_tuples.len()..=index {
            let product = Row::positional(&vec![Type::ANY; length]).into_product();
            let shape = self.intern_shape(Shape::Product(product));
            self.caches.any_tuples.push(shape);
        }
        let shorter = self.caches.any_tuples[..=index].into();
        let clause = self.intern_clause(Clause { family: Family::Tuple, positive: Shapes::new(), negative: shorter });
        let longer = self.clause_type(clause);
        self.caches.long_tuples.insert(index, longer);
        longer
    }

    /// The tuples of `t` that have an element `index`, which is in `element` for the lengths that `t` names.
    pub fn with_element(&mut self, t: Type, index: usize, element: Type) -> Type {
        let view = self.view(t);
        let mut fitting = Vec::new();
        let mut named = Vec::new();
        for &length in view.tuples.keys().filter(|&&length| length > index) {
            let mut elements = vec![Type::ANY; length];
            named.push(self.tuple(&elements));
            elements[index] = element;
            fitting.push(self.tuple(&elements));
        }
        if view.other_tuples {
            let long_enough = self.having_element(index);
            let named = self.union_all(&named);
            fitting.push(self.difference(long_enough, named));
        }
        let fitting = self.union_all(&fitting);
        self.intersection(t, fitting)
    }

    /// The type of `{r with label = v}`, for `r` in `t` and `v` in `value`.
    pub fn update(&mut self, t: Type, label: Label, value: Type) -> Type {
        self.gather(t, &mut |types, leaf| {
            let mut clauses = Vec::new();
            for id in types.inhabited_clauses(leaf, Family::Record) {
                let (row, negatives) = types.open_up(id);
                types.replace_field(&row, &negatives, label.0, value, &mut clauses);
            }
            let records = types.simplify_clauses(clauses);
            types.leaf_type(Leaf::default().with_family(Family::Record, records))
        })
    }

    pub fn delete(&mut self, t: Type, label: Label) -> Type {
        self.update(t, label, Type::ABSENT)
    }

    /// What reading an element gives. An array whose element type is known only by its bounds gives a gradual type.
    pub fn array_element(&mut self, t: Type) -> Type {
        self.parameter(t, Family::Array, 0)
    }

    /// What reading a key and a value gives.
    pub fn map_entry(&mut self, t: Type) -> (Type, Type) {
        (self.parameter(t, Family::Map, 0), self.parameter(t, Family::Map, 1))
    }

    pub(crate) fn parameter(&mut self, t: Type, family: Family, index: usize) -> Type {
        self.gather(t, &mut |types, leaf| {
            let mut members = Vec::new();
            for id in types.inhabited_clauses(leaf, family) {
                let mut common = None;
                for &shape in &types.clause(id).positive {
                    let (lower, upper) = types.container(shape).bounds[index];
                    let read = types.between(lower, upper);
                    common = Some(common.map_or(read, |earlier| types.intersection(earlier, read)));
                }
                members.push(common.unwrap_or(Type::UNKNOWN));
            }
            types.union_all(&members)
        })
    }

    /// Lifts a monotone operator on leaves to every type.
    pub(crate) fn gather(&mut self, t: Type, operator: &mut dyn FnMut(&mut Types, Leaf) -> Type) -> Type {
        if let Node::Gradual { lower, upper } = self.node(t) {
            let lower = self.gather(lower, operator);
            let upper = self.gather(upper, operator);
            return self.between(lower, upper);
        }
        let leaf = self.widest_leaf(t);
        operator(self, leaf)
    }

    pub(crate) fn project(&mut self, t: Type, family: Family, key: u32) -> Type {
        if let Some(&known) = self.caches.projections.get(&(family, key, t)) {
            return known;
        }
        let projection = self.gather(t, &mut |types, leaf| {
            let mut members = Vec::new();
            for id in types.inhabited_clauses(leaf, family) {
                members.push(match types.plain_product(id) {
                    Some(product) => product.get(key),
                    None => types.project_clause(id, key),
                });
            }
            types.union_all(&members)
        });
        self.caches.projections.insert((family, key, t), projection);
        projection
    }

    fn project_clause(&mut self, id: ClauseId, key: u32) -> Type {
        let family = self.peek_clause(id).family;
        let (mut row, negatives) = self.open_up(id);
        let component = row.get(key);
        if negatives.iter().all(|negative| self.is_subtype(component, negative.get(key))) {
            return component;
        }
        row.set(key, Type::ANY);
        let negatives: Vec<Product> = negatives.into_iter().filter(|negative| negative.open || !row.open).collect();
        self.possible_part(family, &row, &negatives, key, component)
    }

    /// The values of `part` with which the rest of the row can escape the negatives. It is split only by the
    /// negatives that cut it, and only while it must be.
    fn possible_part(&mut self, family: Family, row: &Row, negatives: &[Product], key: u32, part: Type) -> Type {
        let negatives = self.overlapping(negatives, key, part);
        let rest = self.with_field_ignored(family, row, &negatives, key, Type::ANY);
        let rest = self.clauses_type(family, rest.into_iter().collect());
        if !self.is_empty(rest) {
            return part;
        }
        let Some(cut) = negatives.iter().map(|negative| negative.get(key)).find(|&cut| !self.is_subtype(part, cut))
        else {
            return Type::EMPTY;
        };
        let halves = [self.intersection(part, cut), self.difference(part, cut)];
        let possible = halves.map(|half| self.possible_part(family, row, &negatives, key, half));
        if possible == halves { part } else { self.union_all(&possible) }
    }

    fn replace_field(&mut self, row: &Row, negatives: &[Product], key: u32, value: Type, results: &mut Vec<ClauseId>) {
        let part = row.get(key);
        let (covering, cutting): (Vec<Product>, Vec<Product>) = self
            .overlapping(negatives, key, part)
            .into_iter()
            .partition(|negative| self.is_subtype(part, negative.get(key)));
        let free = cutting.iter().fold(part, |free, negative| self.difference(free, negative.get(key)));
        match cutting.first() {
            Some(negative) if self.is_empty(free) => {
                let mut row = row.clone();
                for half in [self.intersection(part, negative.get(key)), self.difference(part, negative.get(key))] {
                    row.set(key, half);
                    self.replace_field(&row, negatives, key, value, results);
                }
            }
            _ => results.extend(self.with_field_ignored(Family::Record, row, &covering, key, value)),
        }
    }

    fn overlapping(&mut self, negatives: &[Product], key: u32, part: Type) -> Vec<Product> {
        negatives.iter().filter(|negative| !self.is_disjoint(part, negative.get(key))).cloned().collect()
    }

    /// The row with `value` at `key`, without what the negatives say of the other keys.
    fn with_field_ignored(
        &mut self,
        family: Family,
        row: &Row,
        negatives: &[Product],
        key: u32,
        value: Type,
    ) -> Option<ClauseId> {
        let mut shapes = Shapes::new();
        for negative in negatives {
            let mut widened = negative.to_row();
            widened.set(key, if family == Family::Record { Type::ANY_OR_ABSENT } else { Type::ANY });
            match self.build_product(family, widened) {
                Built::Nothing => {}
                Built::Everything => return None,
                Built::Shape(shape) => shapes.push(shape),
            }
        }
        let mut row = row.clone();
        row.set(key, value);
        let built = self.build_product(family, row);
        self.built_clause(family, built, shapes)
    }

    /// A clause's positives as one row, and its negatives as the static products that it surely lacks.
    pub(crate) fn open_up(&mut self, id: ClauseId) -> (Row, Vec<Product>) {
        let Clause { family, positive, negative } = &*self.clause(id);
        let mut negatives = Vec::new();
        for (&shape, product) in negative.iter().zip(self.products(negative)) {
            if self.shape_flags(shape).is_static() {
                negatives.push(product);
            } else {
                let mut row = product.to_row();
                row.fields.iter_mut().for_each(|field| field.1 = self.lower(field.1));
                negatives.push(row.into_product());
            }
        }
        (self.meet_products(*family, positive, Self::simplified), negatives)
    }
}

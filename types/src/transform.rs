//! Rewritings of a whole type: the interpretations of `?`, substitution, and the testable approximation.

use crate::boolean::Operation;
use crate::build::Built;
use crate::node::{Arrow, Clause, ClauseId, Container, Family, Flags, Leaf, Node, Shape, ShapeId, Shapes, UnionId};
use crate::{Type, TypeVariable, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mode {
    Lower,
    Upper,
    Promise,
    /// What a promise rules out under a negation: `Lower`, except that `~Array(?)` holds no array.
    Excluded,
    Loosen,
    /// See `Types::storable`.
    Storable,
    TestableAbove,
    TestableBelow,
    Substitute(usize),
}

#[derive(Clone, Copy)]
pub(crate) enum Progress {
    /// Holds the type reserved for the result, once a cycle has asked for it.
    Started(Option<Type>),
    Done(Type),
}

impl Mode {
    fn under_negation(self) -> Option<Mode> {
        Some(match self {
            Mode::Lower => Mode::Upper,
            Mode::Upper => Mode::Lower,
            Mode::Promise => Mode::Excluded,
            Mode::Excluded => Mode::Promise,
            Mode::TestableAbove => Mode::TestableBelow,
            Mode::TestableBelow => Mode::TestableAbove,
            Mode::Substitute(_) => self,
            Mode::Loosen | Mode::Storable => return None,
        })
    }

    /// A type without this flag is left as it is.
    fn subject(self) -> Flags {
        match self {
            Mode::TestableAbove | Mode::TestableBelow => Flags::HIGHER_ORDER,
            Mode::Substitute(_) => Flags::VARIABLES,
            _ => Flags::GRADUAL,
        }
    }
}

impl Types {
    /// The minimal interpretation.
    pub fn lower(&mut self, t: Type) -> Type {
        self.transform(Mode::Lower, t)
    }

    /// The maximal interpretation.
    pub fn upper(&mut self, t: Type) -> Type {
        self.transform(Mode::Upper, t)
    }

    /// The static type that every run-time value of `t` is in. Unlike `upper`, it remembers that a `? -> Int` gives
    /// an `Int` for every argument that it does not refuse.
    pub fn promise(&mut self, t: Type) -> Type {
        self.transform(Mode::Promise, t)
    }

    /// Turns each `low | (? & up)` outside arrows, arrays and maps into `low | ?`.
    pub fn loosen(&mut self, t: Type) -> Type {
        self.transform(Mode::Loosen, t)
    }

    /// The promise of `t`, with each function, array and map type widened to its whole kind.
    pub fn testable(&mut self, t: Type) -> Type {
        let promised = self.promise(t);
        self.transform(Mode::TestableAbove, promised)
    }

    /// What an array or map of `t` can promise of its contents. An `Array(? -> Int)` may be an `Array(Int -> Int)`,
    /// whose functions promise nothing for other arguments, so it holds `? -> Int | ?`.
    pub(crate) fn storable(&mut self, t: Type) -> Type {
        let is_affected = self.flags(t).has(Flags::HIGHER_ORDER) && self.are_finished(t, t);
        if is_affected { self.transform(Mode::Storable, t) } else { t }
    }

    /// Replaces all the variables at once.
    pub fn substitute(&mut self, t: Type, substitution: &[(TypeVariable, Type)]) -> Type {
        if !self.has_variables(t) || substitution.is_empty() {
            return t;
        }
        let table = &mut self.caches.substitutions;
        let index = table.get_index_of(substitution).unwrap_or_else(|| table.insert_full(substitution.to_vec()).0);
        self.transform(Mode::Substitute(index), t)
    }

    /// May answer with a reserved type, so within a transformation it serves only for components.
    fn transform(&mut self, mode: Mode, t: Type) -> Type {
        if !self.flags(t).has(mode.subject()) {
            return t;
        }
        match self.caches.transformed.get(&(mode, t)) {
            Some(&(Progress::Done(result) | Progress::Started(Some(result)))) => return result,
            Some(Progress::Started(None)) => {
                let reserved = self.reserve();
                self.caches.transformed.insert((mode, t), Progress::Started(Some(reserved)));
                return reserved;
            }
            None => self.caches.transformed.insert((mode, t), Progress::Started(None)),
        };
        let mut result = self.transform_node(mode, t);
        if let Some(&Progress::Started(Some(reserved))) = self.caches.transformed.get(&(mode, t)) {
            self.define(reserved, result);
            result = reserved;
        }
        self.caches.transformed.insert((mode, t), Progress::Done(result));
        if let Mode::Substitute(_) = mode
            && let Some(alias) = self.names.aliases.get(&t).cloned()
        {
            let arguments: Vec<Type> = alias.arguments.iter().map(|&given| self.transform(mode, given)).collect();
            self.name_type(&alias.name, &arguments, result);
        }
        result
    }

    /// For a branch of a decision, whose outermost form is needed at once.
    fn transform_branch(&mut self, mode: Mode, t: Type) -> Type {
        match self.caches.transformed.get(&(mode, t)) {
            Some(Progress::Started(_)) => self.transform_node(mode, t),
            _ => self.transform(mode, t),
        }
    }

    fn transform_node(&mut self, mode: Mode, t: Type) -> Type {
        self.count_steps(1);
        if let Some(element) = self.as_list(t) {
            let element = self.transform(mode, element);
            return self.list(element);
        }
        match (self.node(t), mode) {
            (Node::Gradual { lower, .. }, Mode::Lower | Mode::Excluded) => self.transform_branch(mode, lower),
            (Node::Gradual { upper, .. }, Mode::Upper | Mode::Promise) => self.transform_branch(mode, upper),
            (Node::Gradual { lower, upper }, Mode::Loosen) => {
                let lower = self.transform_branch(mode, lower);
                let missing = self.meet(upper, Type::ABSENT);
                let widest = self.join(Type::ANY, missing);
                self.between(lower, widest)
            }
            (Node::Gradual { lower, upper }, _) => {
                let lower = self.transform_branch(mode, lower);
                let upper = self.transform_branch(mode, upper);
                self.between(lower, upper)
            }
            (Node::Branch { variable, inside, outside }, _) => {
                let inside = self.transform_branch(mode, inside);
                let outside = self.transform_branch(mode, outside);
                self.decide(mode, variable, inside, outside)
            }
            (Node::Leaf(mut leaf), _) => {
                for family in Family::ALL {
                    leaf = leaf.with_family(family, self.transform_union(mode, leaf, family));
                }
                self.leaf_type(leaf)
            }
            (Node::Pending, _) => t,
        }
    }

    fn decide(&mut self, mode: Mode, variable: TypeVariable, inside: Type, outside: Type) -> Type {
        let replacement = match mode {
            Mode::Substitute(index) => self.caches.substitutions[index].iter().find(|entry| entry.0 == variable),
            Mode::Loosen | Mode::Storable => None,
            _ => return self.intern(Node::Branch { variable, inside, outside }),
        };
        let test = replacement.map(|entry| entry.1).unwrap_or_else(|| self.variable(variable));
        // What both branches hold does not depend on the test. That matters if the test is gradual.
        let always = self.intersection(inside, outside);
        let passed = if inside == always { always } else { self.simplified(Operation::Intersection, test, inside) };
        let failed = if outside == always { always } else { self.simplified(Operation::Difference, outside, test) };
        let either = self.union(passed, failed);
        self.union(either, always)
    }

    fn transform_union(&mut self, mode: Mode, leaf: Leaf, family: Family) -> UnionId {
        let union = leaf.family(family);
        let clauses = self.clauses(union).clone();
        if !clauses.iter().any(|&id| self.clause_flags(id).has(mode.subject())) {
            return union;
        }
        let whole_if = |condition| if condition { family.whole_union() } else { UnionId::EMPTY };
        match mode {
            Mode::Loosen if !family.is_product() => union,
            Mode::Storable if matches!(family, Family::Array | Family::Map) => union,
            Mode::TestableAbove if !family.is_product() => whole_if(!self.inhabited_clauses(leaf, family).is_empty()),
            Mode::TestableBelow if !family.is_product() => {
                let part = self.leaf_type(Leaf::default().with_family(family, union));
                whole_if(self.is_within(family.whole(), part))
            }
            _ => {
                let clauses = clauses.iter().filter_map(|&id| self.transform_clause(mode, id)).collect();
                match mode {
                    Mode::Substitute(_) | Mode::Loosen | Mode::TestableAbove => self.simplify_clauses(clauses),
                    // Simplifying asks for the interpretations, so they must do without it.
                    _ => self.intern_union(clauses),
                }
            }
        }
    }

    fn transform_clause(&mut self, mode: Mode, id: ClauseId) -> Option<ClauseId> {
        let clause = self.clause(id);
        let family = clause.family;
        let mut result = Clause { family, positive: Shapes::new(), negative: Shapes::new() };
        for &shape in &clause.positive {
            match self.transform_shape(mode, family, shape) {
                Built::Nothing => return None,
                Built::Everything => {}
                Built::Shape(shape) => result.positive.push(shape),
            }
        }
        for &shape in &clause.negative {
            match mode.under_negation().map_or(Built::Shape(shape), |mode| self.transform_shape(mode, family, shape)) {
                Built::Nothing => {}
                Built::Everything => return None,
                Built::Shape(shape) => result.negative.push(shape),
            }
        }
        Some(self.intern_clause(result))
    }

    fn transform_shape(&mut self, mode: Mode, family: Family, id: ShapeId) -> Built {
        if !self.shape_flags(id).has(mode.subject()) {
            return Built::Shape(id);
        }
        match self.shape(id).clone() {
            Shape::Product(product) => {
                let mut row = product.to_row();
                row.fields.iter_mut().for_each(|field| field.1 = self.transform(mode, field.1));
                self.build_product(family, row)
            }
            Shape::Function(arrows) => {
                let mut results = Vec::new();
                arrows.iter().for_each(|&arrow| self.transform_arrow(mode, arrow, &mut results));
                self.build_function(results)
            }
            Shape::Container(Container { mut bounds, flexible }) => {
                let (below, above) = match mode {
                    Mode::Lower | Mode::Upper => (Mode::Lower, Mode::Upper),
                    Mode::Promise | Mode::Excluded => (Mode::Lower, Mode::Promise),
                    _ => (mode, mode),
                };
                bounds
                    .iter_mut()
                    .for_each(|pair| *pair = (self.transform(below, pair.0), self.transform(above, pair.1)));
                // An instance is the same type as if it were written out.
                if let (Mode::Substitute(_), Some(stored)) = (mode, bounds.last_mut()) {
                    *stored = (self.storable(stored.0), self.storable(stored.1));
                }
                self.build_container(Container { bounds, flexible: flexible || mode == Mode::Lower })
            }
        }
    }

    fn transform_arrow(&mut self, mode: Mode, arrow: Arrow, results: &mut Vec<Arrow>) {
        if mode == Mode::Storable && self.is_gradual(arrow.domain) {
            return results.push(Arrow { result: self.union(arrow.result, Type::UNKNOWN), ..arrow });
        }
        let (domain_mode, result_mode) = match mode {
            Mode::Lower | Mode::Excluded => (Mode::Upper, Mode::Lower),
            Mode::Upper | Mode::Promise => (Mode::Lower, mode),
            _ => (mode, mode),
        };
        let result = self.transform(result_mode, arrow.result);
        results.push(Arrow { domain: self.transform(domain_mode, arrow.domain), result, refuses: arrow.refuses });
        if mode == Mode::Promise && self.is_gradual(arrow.domain) {
            results.push(Arrow { domain: self.transform(mode, arrow.domain), result, refuses: true });
        }
    }
}

//! Chooses the types that a use of a generic function stands for.
//!
//! Each argument is matched against its parameter with the type operators, which carry `?` along, until the least
//! bounds stop growing. That commits to one way through each union, so where it finds nothing that fits, the full
//! search of `tallying` takes over.

use crate::node::{ClauseId, Family, Flags, Leaf, Node, Shape};
use crate::{Type, TypeVariable, Types};
use rustc_hash::FxHashSet;

/// How often the bounds may grow, and how many pairs of types one round may match.
const MOST_ROUNDS: usize = 24;
const MOST_PAIRS: usize = 4096;

impl Types {
    /// A type for each variable, given each argument's type with its parameter's, the result's type, and what the
    /// context expects of it. Variables in the arguments' types and in `expected` are rigid.
    ///
    /// If nothing fits, the answer is the guess that leaves the clearest error.
    pub fn instantiate(
        &mut self,
        variables: &[TypeVariable],
        arguments: &[(Type, Type)],
        result: Type,
        expected: Option<Type>,
    ) -> Vec<Type> {
        let mut call = Call::new(self, variables, arguments, result);
        if let Some(expected) = expected {
            let guided = call.solve(Some(expected));
            if call.fits(&guided, Some(expected)) {
                return guided;
            }
        }
        let least = call.solve(None);
        if call.fits(&least, None) {
            return least;
        }
        let constraints: Vec<_> =
            arguments.iter().map(|&(given, parameter)| (call.types.lower(given), parameter)).collect();
        let solutions = call.types.tally(variables, &constraints);
        solutions.into_iter().find(|solution| call.fits(solution, None)).unwrap_or(least)
    }
}

struct Call<'a> {
    types: &'a mut Types,
    variables: &'a [TypeVariable],
    arguments: &'a [(Type, Type)],
    result: Type,
    negated: Vec<TypeVariable>,
    /// By variable: what was learned, and the present choice.
    bounds: Vec<Bounds>,
    chosen: Vec<Type>,
    seen: FxHashSet<(Type, Type, Direction)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Bounds {
    lower: Type,
    upper: Option<Type>,
    /// From an array or map.
    exact: Option<Type>,
    /// A `?` stood in its place.
    unknown: bool,
}

const UNBOUNDED: Bounds = Bounds { lower: Type::EMPTY, upper: None, exact: None, unknown: false };

/// How a known type must relate to a pattern, a type that holds the variables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Below,
    Above,
    Equal,
}

impl Direction {
    fn reversed(self) -> Direction {
        match self {
            Direction::Below => Direction::Above,
            Direction::Above => Direction::Below,
            Direction::Equal => self,
        }
    }
}

impl<'a> Call<'a> {
    fn new(types: &'a mut Types, variables: &'a [TypeVariable], arguments: &'a [(Type, Type)], result: Type) -> Self {
        let patterns = arguments.iter().map(|argument| argument.1).chain([result]);
        let negated = patterns.flat_map(|pattern| types.negated_variables(pattern)).collect();
        let (bounds, chosen, seen) = Default::default();
        Call { types, variables, arguments, result, negated, bounds, chosen, seen }
    }

    fn fits(&mut self, choice: &[Type], expected: Option<Type>) -> bool {
        let arguments_fit = self.arguments.iter().all(|&(given, parameter)| {
            let parameter = self.substituted(parameter, choice);
            self.types.is_consistent(given, parameter)
        });
        let result = self.substituted(self.result, choice);
        arguments_fit && expected.is_none_or(|expected| self.types.is_consistent(result, expected))
    }

    fn solve(&mut self, expected: Option<Type>) -> Vec<Type> {
        let count = self.variables.len();
        (self.bounds, self.chosen) = (vec![UNBOUNDED; count], vec![Type::EMPTY; count]);
        if let Some(expected) = expected {
            self.seen.clear();
            self.relate(expected, self.result, Direction::Above);
        }
        let wanted = std::mem::replace(&mut self.bounds, vec![UNBOUNDED; count]);
        for _ in 0..MOST_ROUNDS {
            self.seen.clear();
            for &(given, parameter) in self.arguments {
                self.relate(given, parameter, Direction::Below);
            }
            let chosen: Vec<Type> = (0..count).map(|index| self.choose(index, wanted[index])).collect();
            if chosen == self.chosen {
                break;
            }
            self.chosen = chosen;
        }
        self.chosen.clone()
    }

    fn choose(&mut self, index: usize, wanted: Bounds) -> Type {
        let (variable, bounds) = (self.variables[index], self.bounds[index]);
        if self.negated.contains(&variable) {
            let is_open = bounds.unknown || bounds.lower == Type::EMPTY && self.is_still_to_be_given(variable);
            return if is_open { Type::ANY } else { self.never_gradual(bounds.exact.unwrap_or(bounds.lower)) };
        }
        if bounds.unknown {
            return Type::UNKNOWN;
        }
        if let Some(exact) = bounds.exact {
            return exact;
        }
        if wanted.unknown {
            return Type::UNKNOWN;
        }
        if let Some(exact) = wanted.exact {
            return exact;
        }
        if self.is_an_element(variable) {
            return Type::UNKNOWN;
        }
        if let Some(upper) = wanted.upper {
            return self.types.intersection(upper, bounds.upper.unwrap_or(Type::ANY));
        }
        if wanted.lower != Type::EMPTY || !self.is_still_to_be_given(variable) {
            return self.types.union(bounds.lower, wanted.lower);
        }
        // A partial application should accept what its later arguments may be.
        match bounds.upper {
            Some(upper) if upper != Type::ANY || bounds.lower == Type::EMPTY => upper,
            None if bounds.lower == Type::EMPTY => Type::UNKNOWN,
            _ => bounds.lower,
        }
    }

    /// Widens the choice for a negated variable: `? \ ?` would forget what the function was written to tell, and a cast
    /// can only split by a test. A variable of the caller may yet become `?`, unless it is negated itself.
    fn never_gradual(&mut self, least: Type) -> Type {
        let mut loose = self.types.variables(least);
        for &(given, _) in self.arguments {
            let negated = self.types.negated_variables(given);
            loose.retain(|variable| !negated.contains(variable));
        }
        let unknown: Vec<_> = loose.into_iter().map(|variable| (variable, Type::UNKNOWN)).collect();
        let widened = self.types.substitute(least, &unknown);
        self.types.testable(widened)
    }

    /// Whether the result takes values of the variable's type, as the rest of a curried function does.
    fn is_still_to_be_given(&mut self, variable: TypeVariable) -> bool {
        let [least, greatest] = [Type::EMPTY, Type::ANY].map(|t| self.types.substitute(self.result, &[(variable, t)]));
        !self.types.is_subtype(least, greatest)
    }

    /// Whether the variable stands inside an array or map of the result.
    fn is_an_element(&self, variable: TypeVariable) -> bool {
        let types = &*self.types;
        let holds_it = |shape| {
            matches!(types.shape(shape), Shape::Container(inner)
                if inner.bounds.iter().any(|pair| types.variables(pair.1).contains(&variable)))
        };
        let mut parts = types.reachable(self.result, Flags::VARIABLES).into_iter();
        parts.any(|part| matches!(types.node(part), Node::Leaf(leaf) if types.leaf_shapes(leaf).any(holds_it)))
    }

    fn substituted(&mut self, pattern: Type, choice: &[Type]) -> Type {
        let substitution: Vec<_> = self.variables.iter().copied().zip(choice.iter().copied()).collect();
        self.types.substitute(pattern, &substitution)
    }

    fn as_chosen(&mut self, pattern: Type) -> Type {
        self.substituted(pattern, &self.chosen.clone())
    }

    /// What the pattern holds for some choice.
    fn ceiling(&mut self, pattern: Type) -> Type {
        let unknown = self.substituted(pattern, &vec![Type::UNKNOWN; self.variables.len()]);
        self.types.upper(unknown)
    }

    fn position(&self, variable: TypeVariable) -> Option<usize> {
        self.variables.iter().position(|&own| own == variable)
    }

    fn relate(&mut self, known: Type, pattern: Type, direction: Direction) {
        let is_idle = !self.types.has_variables(pattern) || known == Type::EMPTY && direction == Direction::Below;
        if is_idle || self.seen.len() > MOST_PAIRS || !self.seen.insert((known, pattern, direction)) {
            return;
        }
        match self.types.node(pattern) {
            Node::Gradual { lower, upper } => {
                self.relate(known, if direction == Direction::Below { upper } else { lower }, direction)
            }
            Node::Branch { variable, inside, outside } => match self.position(variable) {
                Some(index) => self.relate_variable(known, index, inside, outside, direction),
                None if direction == Direction::Above => {
                    [inside, outside].into_iter().for_each(|branch| self.relate(known, branch, direction))
                }
                None => {
                    let rigid = self.types.variable(variable);
                    let halves = (self.types.intersection(known, rigid), self.types.difference(known, rigid));
                    self.relate(halves.0, inside, direction);
                    self.relate(halves.1, outside, direction);
                }
            },
            Node::Leaf(leaf) => self.relate_leaf(known, pattern, leaf, direction),
            Node::Pending => {}
        }
    }

    fn relate_variable(&mut self, known: Type, index: usize, inside: Type, outside: Type, direction: Direction) {
        if !self.types.is_subtype(outside, inside) {
            let either = self.types.union(inside, outside);
            return self.relate(known, either, direction);
        }
        let bounds = self.bounds[index];
        let own = if direction == Direction::Above {
            self.relate(known, outside, direction);
            let possible = self.ceiling(inside);
            let (values, irrelevant) = (self.types.intersection(known, Type::ANY), self.types.negation(possible));
            let upper = self.types.union(values, irrelevant);
            self.bounds[index].upper = Some(self.types.intersection(bounds.upper.unwrap_or(Type::ANY), upper));
            upper
        } else {
            let elsewhere = self.ceiling(outside);
            let (own, rest) = (self.types.difference(known, elsewhere), self.types.intersection(known, elsewhere));
            let own = self.types.intersection(own, Type::ANY);
            self.bounds[index].lower = self.types.union(bounds.lower, own);
            if direction == Direction::Equal {
                self.bounds[index].exact = bounds.exact.or(Some(own));
            }
            if rest != Type::EMPTY {
                self.relate(rest, outside, direction);
            }
            self.relate(own, inside, Direction::Below);
            own
        };
        // In `'a & 'b`, only the variable that is not negated can answer for the `?`.
        let is_shared = self.negated.contains(&self.variables[index]) && inside != Type::ANY;
        self.bounds[index].unknown |= !is_shared && matches!(self.types.node(own), Node::Gradual { .. });
    }

    fn relate_leaf(&mut self, known: Type, pattern: Type, leaf: Leaf, direction: Direction) {
        if let Some(element) = self.types.as_list(pattern)
            && (direction != Direction::Above || !self.types.is_always_within(Type::CONS, known))
        {
            let known = self.types.list_element(known);
            return self.relate(known, element, direction);
        }
        for family in Family::ALL {
            let clauses = self.types.clauses(leaf.family(family)).clone();
            if clauses.is_empty() || direction == Direction::Above && self.types.is_always_within(family.whole(), known)
            {
                continue;
            }
            let (open, closed): (Vec<ClauseId>, Vec<ClauseId>) =
                clauses.iter().partition(|&&id| self.types.clause_flags(id).has(Flags::VARIABLES));
            let mut known = self.types.intersection(known, family.whole());
            if direction != Direction::Above {
                let closed = self.types.clauses_type(family, closed);
                let closed = self.types.lower(closed);
                known = self.types.difference(known, closed);
            }
            for id in open {
                let mut part = known;
                if clauses.len() > 1 && family.is_product() {
                    let alone = self.types.clause_type(id);
                    let possible = self.ceiling(alone);
                    part = self.types.intersection(known, possible);
                }
                if !self.types.is_empty(part) {
                    self.relate_clause(part, id, direction);
                }
            }
        }
    }

    fn relate_clause(&mut self, known: Type, id: ClauseId, direction: Direction) {
        let clause = self.types.clause(id);
        for &shape in &clause.positive {
            match self.types.shape(shape).clone() {
                Shape::Product(product) => {
                    for &(key, pattern) in product.fields.iter() {
                        let component = self.types.project(known, clause.family, key);
                        self.relate(component, pattern, direction);
                    }
                }
                Shape::Function(arrows) => {
                    arrows.iter().for_each(|arrow| self.relate_arrow(known, arrow.domain, arrow.result, direction))
                }
                Shape::Container(container) => {
                    for (index, pair) in container.bounds.iter().enumerate() {
                        let parameter = self.types.parameter(known, clause.family, index);
                        self.relate(parameter, pair.1, Direction::Equal);
                    }
                }
            }
        }
    }

    fn relate_arrow(&mut self, function: Type, domain: Type, result: Type, direction: Direction) {
        let accepted = self.types.domain(function);
        self.relate(accepted, domain, direction.reversed());
        let argument = if direction == Direction::Below { self.as_chosen(domain) } else { accepted };
        let returned = self.types.apply(function, argument);
        self.relate(returned, result, direction);
        if direction == Direction::Below && !self.negated.is_empty() {
            let allowed = self.ceiling(result);
            let forbidden = self.types.negation(allowed);
            let unsafe_arguments = self.types.worra(function, forbidden);
            self.keep_out(unsafe_arguments, domain);
        }
    }

    /// Grows the negated variables of `pattern` until it holds nothing of the static type `unwanted`.
    fn keep_out(&mut self, unwanted: Type, pattern: Type) {
        let Node::Branch { variable, inside, outside } = self.types.node(pattern) else { return };
        let is_negated = !self.types.is_subtype(outside, inside);
        match self.position(variable) {
            Some(index) if is_negated => {
                let held = self.as_chosen(outside);
                let held = if self.types.is_gradual(held) { Type::ANY } else { held };
                let needed = self.types.intersection(held, unwanted);
                self.bounds[index].lower = self.types.union(self.bounds[index].lower, needed);
            }
            position => {
                let held = match position {
                    Some(index) if self.types.is_gradual(self.chosen[index]) => Type::ANY,
                    Some(index) => self.chosen[index],
                    None => self.types.variable(variable),
                };
                let reached = self.types.intersection(unwanted, held);
                self.keep_out(reached, inside);
                self.keep_out(unwanted, outside);
            }
        }
    }
}

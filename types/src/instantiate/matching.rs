//! Learns bounds on the variables by matching a known type against a pattern.

use super::Call;
use crate::node::{ClauseId, Family, Flags, Leaf, Node, Shape};
use crate::{Type, TypeVariable};

/// How many pairs of types one round may match.
const MOST_PAIRS: usize = 4096;

/// How a known type must relate to a pattern, a type that holds the variables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Direction {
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

impl Call<'_> {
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

    pub(super) fn relate(&mut self, known: Type, pattern: Type, direction: Direction) {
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
            let values = self.types.intersection(known, Type::ANY);
            let irrelevant = self.types.negation(possible);
            let upper = self.types.union(values, irrelevant);
            self.bounds[index].upper = Some(self.types.intersection(bounds.upper.unwrap_or(Type::ANY), upper));
            upper
        } else {
            let elsewhere = self.ceiling(outside);
            let own = self.types.difference(known, elsewhere);
            let rest = self.types.intersection(known, elsewhere);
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

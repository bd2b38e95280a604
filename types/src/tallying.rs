//! Finds substitutions under which types become subtypes: the tallying of "Polymorphic functions with set-theoretic
//! types, part 2" by Castagna, Nguyen, Xu and Abate.
//!
//! A demand that a type be empty is reduced to alternatives, each a lower and an upper bound for every variable. Each
//! lower bound must then fit its upper bound, and each variable takes its lower bound.

use crate::node::{Arrow, Clause, ClauseId, Family, Node, Product, Row};
use crate::{Type, TypeVariable, Types};

/// The search keeps this many alternatives, and stops after this many reductions.
const MOST_ALTERNATIVES: usize = 16;
const FUEL: u32 = 2000;

/// By variable. The bounds of a variable have only later ones outside constructors.
type Bounds = Vec<(Type, Type)>;
type Alternatives = Vec<Bounds>;

impl Types {
    /// Choices of static types for the variables that may make each first type a subtype of the second. Only the
    /// second types hold the variables.
    pub(crate) fn tally(&mut self, variables: &[TypeVariable], constraints: &[(Type, Type)]) -> Vec<Vec<Type>> {
        let fresh: Vec<TypeVariable> = variables.iter().map(|_| self.new_variable("t")).collect();
        let renaming: Vec<_> = variables.iter().zip(&fresh).map(|(&old, &new)| (old, self.variable(new))).collect();
        let mut search = Tallying { types: self, variables: fresh, assumed: Vec::new(), fuel: FUEL };
        let mut alternatives = search.anything();
        for &(given, parameter) in constraints {
            let parameter = search.types.substitute(parameter, &renaming);
            let parameter = search.types.upper(parameter);
            alternatives = search.both(alternatives, |search| search.fitting(given, parameter));
        }
        let saturated: Alternatives =
            alternatives.into_iter().flat_map(|bounds| search.saturate(bounds, &[])).collect();
        saturated.iter().map(|bounds| search.least_solution(bounds)).collect()
    }
}

struct Tallying<'a> {
    types: &'a mut Types,
    variables: Vec<TypeVariable>,
    /// The clauses being emptied, which coinduction lets us take as empty.
    assumed: Vec<ClauseId>,
    fuel: u32,
}

impl Tallying<'_> {
    fn anything(&self) -> Alternatives {
        vec![vec![(Type::EMPTY, Type::ANY); self.variables.len()]]
    }

    fn both(&mut self, first: Alternatives, second: impl FnOnce(&mut Self) -> Alternatives) -> Alternatives {
        if first.is_empty() {
            return first;
        }
        let second = second(self);
        let mut merged = Vec::new();
        for left in &first {
            for right in &second {
                let tightest =
                    left.iter().zip(right).map(|(a, b)| (self.types.join(a.0, b.0), self.types.meet(a.1, b.1)));
                let tightest = tightest.collect();
                self.add(&mut merged, tightest);
            }
        }
        merged
    }

    fn either(&mut self, mut first: Alternatives, second: impl FnOnce(&mut Self) -> Alternatives) -> Alternatives {
        if first != self.anything() {
            second(self).into_iter().for_each(|bounds| self.add(&mut first, bounds));
        }
        first
    }

    /// Keeps only the alternatives that no other one is looser than.
    fn add(&mut self, alternatives: &mut Alternatives, new: Bounds) {
        let mut is_looser = |a: &Bounds, b: &Bounds| {
            a.iter().zip(b).all(|(a, b)| self.types.is_within(a.0, b.0) && self.types.is_within(b.1, a.1))
        };
        if !alternatives.iter().any(|old| is_looser(old, &new)) {
            alternatives.retain(|old| !is_looser(&new, old));
            alternatives.push(new);
            alternatives.truncate(MOST_ALTERNATIVES);
        }
    }

    fn fitting(&mut self, smaller: Type, larger: Type) -> Alternatives {
        let rest = self.types.subtract(smaller, larger);
        self.emptying(rest)
    }

    fn emptying(&mut self, t: Type) -> Alternatives {
        if self.types.has_no_values(t) {
            return self.anything();
        }
        if self.fuel == 0 || !self.types.has_variables(t) {
            return Vec::new();
        }
        self.fuel -= 1;
        let outermost = (0..self.variables.len()).find_map(|index| {
            let (inside, outside) = self.cofactors(t, self.variables[index]);
            (inside != outside).then_some((index, inside, outside))
        });
        if let Some((index, inside, outside)) = outermost {
            let mut alternatives = self.anything();
            alternatives[0][index] = (outside, self.types.subtract(Type::ANY, inside));
            return alternatives;
        }
        let leaf = self.types.widest_leaf(t);
        let mut alternatives = if leaf.has_base_values() { Vec::new() } else { self.anything() };
        for union in leaf.families {
            for &id in self.types.clauses(union).clone().iter() {
                alternatives = self.both(alternatives, |search| search.emptying_clause(id));
            }
        }
        alternatives
    }

    /// `t` for the values inside a variable, and for those outside it.
    fn cofactors(&mut self, t: Type, on: TypeVariable) -> (Type, Type) {
        match self.types.node(t) {
            Node::Branch { variable, inside, outside } if variable == on => (inside, outside),
            Node::Branch { variable, inside, outside } => {
                let inside = self.cofactors(inside, on);
                let outside = self.cofactors(outside, on);
                let mut rebuild = |inside, outside| self.types.intern(Node::Branch { variable, inside, outside });
                (rebuild(inside.0, outside.0), rebuild(inside.1, outside.1))
            }
            _ => (t, t),
        }
    }

    fn emptying_clause(&mut self, id: ClauseId) -> Alternatives {
        if self.assumed.contains(&id) || self.types.clause_is_empty(id) {
            return self.anything();
        }
        self.assumed.push(id);
        let clause = self.types.clause(id);
        let alternatives = match clause.family {
            Family::Tuple | Family::Cons | Family::Record => {
                let row = self.types.meet_products(clause.family, &clause.positive, Types::combine);
                let negatives = self.types.relevant_negatives(&row, &clause.negative);
                let covered = self.covering(&row, &negatives);
                row.fields.iter().fold(covered, |found, field| self.either(found, |search| search.emptying(field.1)))
            }
            Family::Function => self.emptying_function(id, &clause),
            Family::Array | Family::Map => self.emptying_container(&clause),
        };
        self.assumed.pop();
        alternatives
    }

    fn covering(&mut self, row: &Row, negatives: &[Product]) -> Alternatives {
        let Some((negative, rest)) = negatives.split_first().filter(|_| self.fuel > 0) else { return Vec::new() };
        self.fuel -= 1;
        let Some(keys) = self.types.escapes(row, negative) else { return self.covering(row, rest) };
        keys.into_iter().fold(self.anything(), |found, key| {
            self.both(found, |search| {
                let mut row = row.clone();
                row.set(key, search.types.subtract(row.get(key), negative.get(key)));
                let emptied = search.emptying(row.get(key));
                search.either(emptied, |search| search.covering(&row, rest))
            })
        })
    }

    fn emptying_function(&mut self, id: ClauseId, clause: &Clause) -> Alternatives {
        let arrows = self.types.positive_arrows(id);
        clause.negative.iter().fold(Vec::new(), |found, &shape| {
            self.either(found, |search| {
                search.types.function(shape).clone().iter().fold(search.anything(), |found, &goal| {
                    let allowed = search.types.outcome(goal);
                    let forbidden = search.types.subtract(Type::ANY_OR_REFUSE, allowed);
                    search.both(found, |search| search.ruling_out(&arrows, goal.domain, forbidden))
                })
            })
        })
    }

    fn ruling_out(&mut self, arrows: &[Arrow], inputs: Type, outputs: Type) -> Alternatives {
        let no_outputs = self.emptying(outputs);
        let direct = self.either(no_outputs, |search| search.emptying(inputs));
        let Some((&arrow, rest)) = arrows.split_first().filter(|_| self.fuel > 0) else { return direct };
        self.either(direct, |search| {
            let outcome = search.types.outcome(arrow);
            let outside = search.types.subtract(inputs, arrow.domain);
            let permitted = search.types.meet(outputs, outcome);
            let first = search.ruling_out(rest, outside, outputs);
            search.both(first, |search| search.ruling_out(rest, inputs, permitted))
        })
    }

    fn emptying_container(&mut self, clause: &Clause) -> Alternatives {
        let own = self.types.meet_bounds(clause.family, &clause.positive);
        let is_flexible = clause.positive.iter().any(|&shape| self.types.container(shape).flexible);
        clause.negative.iter().fold(Vec::new(), |found, &shape| {
            self.either(found, |search| {
                let pairs = own.iter().zip(search.types.container(shape).bounds.clone());
                let needed = pairs.flat_map(|(own, theirs)| match is_flexible {
                    true => [(own.0, theirs.1), (theirs.0, own.1)],
                    false => [(theirs.0, own.0), (own.1, theirs.1)],
                });
                needed.fold(search.anything(), |found, (a, b)| search.both(found, |search| search.fitting(a, b)))
            })
        })
    }

    fn saturate(&mut self, bounds: Bounds, done: &[(Type, Type)]) -> Alternatives {
        let open = bounds.iter().find(|pair| !done.contains(pair) && !self.types.is_within(pair.0, pair.1));
        let Some(&(lower, upper)) = open else { return vec![bounds] };
        let done = [done, &[(lower, upper)]].concat();
        let tighter = self.both(vec![bounds], |search| search.fitting(lower, upper));
        tighter.into_iter().flat_map(|bounds| self.saturate(bounds, &done)).take(MOST_ALTERNATIVES).collect()
    }

    /// Eliminates the variables in turn. One that occurs in its own lower bound takes its upper bound if it can.
    fn least_solution(&mut self, bounds: &Bounds) -> Vec<Type> {
        let mut bounds = bounds.clone();
        for (index, &variable) in self.variables.iter().enumerate() {
            let candidates = [bounds[index].0, bounds[index].1];
            let value =
                candidates.into_iter().find(|&t| !self.types.variables(t).contains(&variable)).unwrap_or(Type::ANY);
            bounds[index] = (value, value);
            for pair in &mut bounds {
                *pair = [pair.0, pair.1].map(|t| self.types.substitute(t, &[(variable, value)])).into();
            }
        }
        bounds.into_iter().map(|pair| pair.0).collect()
    }
}

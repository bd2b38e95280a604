//! Chooses the types that a use of a generic function stands for.
//!
//! Each argument is matched against its parameter with the type operators, which carry `?` along, until the least
//! bounds stop growing. That commits to one way through each union, so where it finds nothing that fits, the full
//! search of `tallying` takes over.

mod matching;

use crate::node::{Flags, Node, Shape};
use crate::{Type, TypeVariable, Types};
use matching::Direction;
use rustc_hash::FxHashSet;

/// How often the bounds may grow.
const MOST_ROUNDS: usize = 24;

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
                return call.castable(guided);
            }
        }
        let least = call.solve(None);
        if call.fits(&least, None) {
            return call.castable(least);
        }
        call.search().unwrap_or(least)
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

impl<'a> Call<'a> {
    fn new(types: &'a mut Types, variables: &'a [TypeVariable], arguments: &'a [(Type, Type)], result: Type) -> Self {
        let patterns = arguments.iter().map(|argument| argument.1).chain([result]);
        let negated = patterns.flat_map(|pattern| types.negated_variables(pattern)).collect();
        let (bounds, chosen, seen) = Default::default();
        Call { types, variables, arguments, result, negated, bounds, chosen, seen }
    }

    /// Tallying gives least types. A negated variable that a `?` is cast to should let as much through as it can, so
    /// the search is for its complement.
    fn search(&mut self) -> Option<Vec<Type>> {
        let is_greatest: Vec<bool> = (self.variables.iter().zip(&self.bounds))
            .map(|(variable, bounds)| bounds.unknown && self.negated.contains(variable))
            .collect();
        let flip = |types: &mut Types, choice: Vec<Type>| -> Vec<Type> {
            let flipped = |(chosen, &is_flipped)| if is_flipped { types.negation(chosen) } else { chosen };
            choice.into_iter().zip(&is_greatest).map(flipped).collect()
        };
        let own = self.variables.iter().map(|&variable| self.types.variable(variable)).collect();
        let sought = flip(self.types, own);
        let constraints: Vec<_> = (self.arguments.iter())
            .map(|&(given, parameter)| (self.types.lower(given), self.substituted(parameter, &sought)))
            .collect();
        self.types.tally(self.variables, &constraints).into_iter().find_map(|solution| {
            let choice = flip(self.types, solution);
            self.fits(&choice, None).then_some(choice)
        })
    }

    fn fits(&mut self, choice: &[Type], expected: Option<Type>) -> bool {
        let arguments_fit = self.arguments.iter().all(|&(given, parameter)| {
            let parameter = self.substituted(parameter, choice);
            self.types.is_consistent(given, parameter)
        });
        let result = self.substituted(self.result, choice);
        arguments_fit && expected.is_none_or(|expected| self.types.is_consistent(result, expected))
    }

    /// A least bound may be a union of function types, such as `(Int -> Int) | (? -> Int)`, to which no argument can be
    /// cast. The variable then takes its upper bound, or else is left to the run.
    fn castable(&mut self, least: Vec<Type>) -> Vec<Type> {
        if !self.needs_a_choice(&least) {
            return least;
        }
        let mut greatest = least.clone();
        let mut unknown = least.clone();
        for (index, &chosen) in least.iter().enumerate() {
            if self.types.is_ambiguous_target(chosen) && self.bounds[index].exact.is_none() {
                greatest[index] = self.bounds[index].upper.unwrap_or(Type::UNKNOWN);
                unknown[index] = Type::UNKNOWN;
            }
        }
        let mut wider = [greatest, unknown].into_iter();
        wider.find(|choice| self.fits(choice, None) && !self.needs_a_choice(choice)).unwrap_or(least)
    }

    /// Whether the cast of some argument would be refused as ambiguous.
    fn needs_a_choice(&mut self, choice: &[Type]) -> bool {
        choice.iter().any(|&chosen| self.types.flags(chosen).has(Flags::HIGHER_ORDER))
            && self.arguments.iter().any(|&(given, parameter)| {
                let parameter = self.substituted(parameter, choice);
                !self.types.is_subtype(given, parameter) && {
                    let visible = self.types.testable(given);
                    let target = self.types.intersection(parameter, visible);
                    self.types.is_ambiguous_target(target)
                }
            })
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
        let variable = self.variables[index];
        let bounds = self.bounds[index];
        if self.negated.contains(&variable) {
            let is_open = bounds.unknown || bounds.lower == Type::EMPTY && self.is_still_to_be_given(variable);
            let least = bounds.exact.unwrap_or(bounds.lower);
            return if is_open && !self.is_only_excluded(variable) { Type::ANY } else { self.never_gradual(least) };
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

    /// Whether `Any` for the variable would leave a parameter without values, as in `Int \ 'a`, and `Empty` would not.
    fn is_only_excluded(&mut self, variable: TypeVariable) -> bool {
        let [at_any, at_empty] = [Type::ANY, Type::EMPTY].map(|extreme| {
            self.arguments.iter().any(|&(_, parameter)| {
                let parameter = self.types.substitute(parameter, &[(variable, extreme)]);
                self.types.is_empty(parameter)
            })
        });
        at_any && !at_empty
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
}

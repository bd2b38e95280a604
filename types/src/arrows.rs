//! The operators on function types, after "Revisiting occurrence typing" by Castagna, Lanvin, Laurent and Nguyen.
//!
//! They look only at the functions in their operand, and assume that the argument was cast to the domain.

use crate::node::{Arrow, ClauseId, Family, Leaf, Node};
use crate::{Type, Types};

/// Overlapping arrows cut an argument into exponentially many regions. Past this many, they are left whole.
const MOST_REGIONS: usize = 1024;

/// Arguments for which the same arrows hold, and what those arrows say of the result.
#[derive(Clone, Copy)]
struct Region {
    arguments: Type,
    result: Type,
}

impl Types {
    /// The functions in `f`, as a union of intersections of domains and results.
    pub fn arrows(&mut self, f: Type) -> Vec<Vec<(Type, Type)>> {
        let leaf = self.widest_leaf(f);
        self.inhabited_clauses(leaf, Family::Function).into_iter().map(|id| self.clause_arrows(id)).collect()
    }

    pub(crate) fn clause_arrows(&mut self, id: ClauseId) -> Vec<(Type, Type)> {
        self.positive_arrows(id).into_iter().map(|arrow| (self.written_domain(arrow), arrow.result)).collect()
    }

    /// An arrow that may refuse an `A` is the promise of one from `? & A`.
    pub(crate) fn written_domain(&mut self, arrow: Arrow) -> Type {
        if arrow.refuses { self.intersection(Type::UNKNOWN, arrow.domain) } else { arrow.domain }
    }

    /// The arguments that every function in `f` accepts.
    pub fn domain(&mut self, f: Type) -> Type {
        if let Some(&known) = self.caches.domains.get(&f) {
            return known;
        }
        let domain = match self.node(f) {
            Node::Gradual { lower, upper } => {
                let least = self.domain(upper);
                let greatest = self.domain(lower);
                self.between(least, greatest)
            }
            _ => self.arrows(f).into_iter().fold(Type::ANY, |common, arrows| {
                let own = self.union_all(&arrows.iter().map(|arrow| arrow.0).collect::<Vec<_>>());
                self.intersection(common, own)
            }),
        };
        self.caches.domains.insert(f, domain);
        domain
    }

    /// The type of a call. Results that depend on what a `?` in the argument stands for are under `? &`.
    pub fn apply(&mut self, f: Type, argument: Type) -> Type {
        if let Some(&known) = self.caches.applications.get(&(f, argument)) {
            return known;
        }
        let accepted = self.accepted(f);
        let promised = self.promise(argument);
        let certain = self.lower(argument);
        let mut passed = self.intersection(promised, accepted);
        if self.is_empty(passed) && !self.is_empty(promised) {
            // The call never returns, but saying so would hide the code after it from the checker.
            passed = accepted;
        }
        let is_gradual = self.is_gradual(argument);
        let result = self.gather(f, &mut |types, leaf| {
            let mut results = Vec::new();
            for id in types.inhabited_clauses(leaf, Family::Function) {
                let regions = types.regions(id, passed, Type::ANY);
                let possible = types.union_all(&regions.iter().map(|region| region.result).collect::<Vec<_>>());
                if !is_gradual || regions.iter().all(|region| types.is_below(possible, region.result)) {
                    results.push(possible);
                    continue;
                }
                let surely_reached = regions.iter().filter(|region| types.is_surely_reached(certain, region.arguments));
                let sure: Vec<Type> = surely_reached.map(|region| region.result).collect();
                let sure = types.union_all(&sure);
                results.push(types.between(sure, possible));
            }
            types.union_all(&results)
        });
        self.caches.applications.insert((f, argument), result);
        result
    }

    /// A flexible array or map overlaps every instance, but need not be any given one of them.
    fn is_surely_reached(&mut self, certain: Type, arguments: Type) -> bool {
        let common = self.meet(certain, arguments);
        !self.has_no_values(common) && !self.is_flexible(certain)
    }

    fn is_flexible(&self, t: Type) -> bool {
        let is_flexible = |shape| matches!(self.shape(shape), crate::node::Shape::Container(inner) if inner.flexible);
        self.reachable(t, crate::node::Flags::HIGHER_ORDER)
            .into_iter()
            .any(|part| matches!(self.node(part), Node::Leaf(leaf) if self.leaf_shapes(leaf).any(is_flexible)))
    }

    /// The static type of the arguments for which a function in `f` may give a value in `result`.
    pub fn worra(&mut self, f: Type, result: Type) -> Type {
        let accepted = self.accepted(f);
        let leaf = self.widest_leaf(f);
        let mut arguments = Vec::new();
        for id in self.inhabited_clauses(leaf, Family::Function) {
            let regions = self.regions(id, accepted, result);
            let (dead, live): (Vec<Region>, Vec<Region>) =
                regions.iter().partition(|region| self.is_empty(region.result));
            if dead.is_empty() {
                return accepted;
            }
            arguments.extend(live.iter().map(|region| region.arguments));
        }
        self.union_all(&arguments)
    }

    /// The members of the union `f` that may give a value in `result` for an argument in `argument`.
    pub fn functions_giving(&mut self, f: Type, argument: Type, result: Type) -> Type {
        let argument = self.promise(argument);
        self.map_leaves(f, &mut |types, leaf| {
            let mut clauses = types.inhabited_clauses(leaf, Family::Function);
            clauses
                .retain(|&id| types.regions(id, argument, result).iter().any(|region| !types.is_empty(region.result)));
            let functions = types.intern_union(clauses);
            types.leaf_type(Leaf::default().with_family(Family::Function, functions))
        })
    }

    fn accepted(&mut self, f: Type) -> Type {
        let domain = self.domain(f);
        self.promise(domain)
    }

    /// Splits static `arguments` by the arrows of a clause. Each region's result is within `result`.
    fn regions(&mut self, id: ClauseId, arguments: Type, result: Type) -> Vec<Region> {
        if self.is_empty(arguments) {
            return Vec::new();
        }
        let mut whole = Region { arguments, result };
        let mut partial = Vec::new();
        for arrow in self.positive_arrows(id) {
            let domain = self.promise(arrow.domain);
            if self.is_subtype(arguments, domain) {
                whole.result = self.intersection(whole.result, arrow.result);
            } else if !self.is_disjoint(arguments, domain) {
                partial.push((domain, arrow.result));
            }
        }
        let mut regions = Vec::new();
        let mut waiting = vec![(whole, &partial[..])];
        while let Some((mut region, arrows)) = waiting.pop() {
            let first = arrows.iter().position(|&(domain, result)| {
                !self.is_apart(region.arguments, domain) && !self.is_below(region.result, result)
            });
            self.count_steps(first.unwrap_or(arrows.len()));
            match first.filter(|_| !self.is_empty(region.result)) {
                None => regions.push(region),
                Some(_) if regions.len() > MOST_REGIONS + partial.len() => {
                    let (domains, results): (Vec<Type>, Vec<Type>) = arrows.iter().copied().unzip();
                    let domain = self.union_all(&domains);
                    let result = self.union_all(&results);
                    if self.is_subtype(region.arguments, domain) {
                        region.result = self.intersection(region.result, result);
                    }
                    regions.push(region);
                }
                Some(index) => {
                    let ((domain, result), rest) = (arrows[index], &arrows[index + 1..]);
                    let outside = self.difference(region.arguments, domain);
                    if !self.is_empty(outside) {
                        waiting.push((Region { arguments: outside, ..region }, rest));
                    }
                    let arguments = self.intersection(region.arguments, domain);
                    waiting.push((Region { arguments, result: self.intersection(region.result, result) }, rest));
                }
            }
        }
        regions
    }
}

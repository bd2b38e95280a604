//! Which calls share a version. Any choice is sound, since a version's parameters hold the arguments of all its calls.

use super::facts::Fact;
use super::objects::{Kind, ObjectId};
use super::{Analysis, Precision, VersionId};
use crate::ir::FunctionId;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use worra_types::Type;

/// The version of a closure's entry that its code pointer names.
pub(super) const INDIRECT: u64 = u64::MAX;
/// The version for all the calls that find a function's budget spent.
const SHARED: u64 = u64::MAX - 1;

/// A function's versions may together have about this many values, within the two limits on their number.
const SIZE_BUDGET: usize = 6_000;
const FEWEST_VERSIONS: usize = 3;
const MOST_VERSIONS: usize = 24;
const MOST_CONTEXTS: usize = 128;

/// The kinds that have a bit in a class, by position. All other data shares the next bit.
const KINDS: [Type; 7] = [Type::FLOAT, Type::INT, Type::BOOL, Type::STRING, Type::CHAR, Type::FUNCTION, Type::ARRAY];
const DATA: u64 = 1 << KINDS.len();
const FLOAT_LIST: u64 = DATA << 1;

impl Analysis<'_> {
    /// Tells calls apart by the kinds of their arguments, by the functions among them, and by what their arrays hold.
    /// The `creator` is the caller, or the version that made the closure that is called.
    pub(super) fn version_for_flow(
        &mut self,
        function: FunctionId,
        arguments: &[Fact],
        guarded: bool,
        creator: VersionId,
    ) -> VersionId {
        let code = &self.program.functions[function.index()];
        let most_versions = if self.precision == Precision::Contexts { MOST_CONTEXTS } else { MOST_VERSIONS };
        let allowed = (SIZE_BUDGET / code.values.len().max(1)).clamp(FEWEST_VERSIONS, most_versions) as u32;
        let made = self.version_counts[function.index()];
        // The fewer versions are left, the less tells calls apart.
        let choices = [(self.precision, 2, allowed), (Precision::Kinds, 0, 2 * allowed)];
        for (precision, depth, most) in choices {
            let context = if precision == Precision::Contexts { self.context_for(function, creator) } else { 0 };
            let mut key = hash((guarded, depth, context));
            for (&parameter, &argument) in code.parameters().iter().zip(arguments) {
                if !self.is_plain_data(code.type_of(parameter)) {
                    let digest = (precision >= Precision::Contents).then(|| self.digest(argument));
                    key = hash((key, self.class(argument, depth), digest));
                }
            }
            if let Some(&version) = self.version_ids.get(&(function, key)) {
                return version;
            } else if made < most {
                let version = self.version(function, key);
                (self.versions[version.0].creator, self.versions[version.0].context) = (Some(creator), context);
                return version;
            }
        }
        self.version(function, SHARED)
    }

    /// Chooses for each parameter the inferred arrow whose domain holds the argument, if there is one.
    pub(super) fn version_for_arrows(&mut self, function: FunctionId, arguments: &[Fact]) -> (VersionId, Vec<Fact>) {
        let code = &self.program.functions[function.index()];
        let mut choose = |(domains, argument): (&Vec<Type>, &Fact)| {
            domains.iter().copied().find(|&domain| self.types.is_subtype(argument.plain, domain))
        };
        let mut chosen: Vec<Option<Type>> = code.arrow_domains.iter().zip(arguments).map(&mut choose).collect();
        if self.version_counts[function.index()] as usize >= MOST_VERSIONS
            && !self.version_ids.contains_key(&(function, hash(&chosen)))
        {
            chosen.fill(None);
        }
        let version = self.version(function, hash(&chosen));
        self.versions[version.0].arrows = chosen.iter().map(Option::is_some).collect();
        let parameters = code
            .parameters()
            .iter()
            .zip(chosen)
            .map(|(&parameter, domain)| Fact::of(domain.unwrap_or(code.type_of(parameter))));
        (version, parameters.collect())
    }

    /// Whether a declared type names all that its values hold, and no function. Versions would gain nothing then.
    pub(super) fn is_plain_data(&mut self, declared: Type) -> bool {
        *self.plain_data.entry(declared).or_insert_with(|| {
            let kinds = self.types.union_all(&[Type::FUNCTION, Type::ARRAY, Type::MAP]);
            !self.types.may_hold(declared, kinds)
        })
    }

    fn class(&mut self, fact: Fact, depth: u32) -> u64 {
        let mut kinds = self.plain_class(fact.plain);
        let mut details = Vec::new();
        for &object in self.sets.members(fact.objects).iter() {
            let (bit, detail) = self.object_class(object, depth);
            kinds |= bit;
            details.extend(detail.filter(|_| !self.objects[object.0].has_no_elements));
        }
        details.sort_unstable();
        details.dedup();
        // A value that may be many things seldom gains from a version for each mixture.
        let is_mixed = details.len() > 1 && self.precision != Precision::Contexts;
        if is_mixed { hash((kinds, "mixed")) } else { hash((kinds, details)) }
    }

    fn object_class(&mut self, object: ObjectId, depth: u32) -> (u64, Option<u64>) {
        let kind = self.objects[object.0].kind.clone();
        let shape = self.objects[object.0].shape;
        let fields: Vec<Fact> = self.objects[object.0].fields.iter().map(|cell| cell.fact).collect();
        let context = if depth > 0 { self.versions[self.objects[object.0].maker.0].context } else { 0 };
        let mut inside =
            || hash(fields.iter().filter(|_| depth > 0).map(|&field| self.class(field, depth - 1)).collect::<Vec<_>>());
        match kind {
            // What it holds may still grow, and its context says enough.
            Kind::Closure(closure) if context != 0 => (0, Some(hash((closure, context)))),
            Kind::Box | Kind::Array(_) | Kind::Map(_) if context != 0 => (0, Some(hash((shape, context)))),
            Kind::Closure(closure) => (0, Some(hash((closure, inside())))),
            Kind::Box | Kind::Array(_) | Kind::Map(_) => (0, Some(hash((shape, inside())))),
            Kind::Cons => (DATA | if fields[0].plain == Type::FLOAT { FLOAT_LIST } else { 0 }, None),
            // Data matters for its floats and its functions; telling all trees apart would only copy code.
            Kind::Tuple | Kind::Record(_) => {
                let matters = |field: &Fact| if depth > 0 { self.field_class(*field) } else { 0 };
                let classes: Vec<u64> = fields.iter().map(matters).collect();
                (DATA, classes.iter().any(|&class| class != 0).then(|| hash(classes)))
            }
        }
    }

    fn field_class(&mut self, field: Fact) -> u64 {
        match *self.sets.members(field.objects) {
            [] => u64::from(field.plain == Type::FLOAT),
            [only] if matches!(self.objects[only.0].kind, Kind::Closure(_) | Kind::Array(_)) => {
                self.class(field, 0) ^ self.versions[self.objects[only.0].maker.0].context
            }
            _ => 0,
        }
    }

    fn plain_class(&mut self, plain: Type) -> u64 {
        if let Some(&known) = self.classes.get(&plain) {
            return known;
        }
        let mut class = 0;
        let mut rest = plain;
        for (bit, kind) in KINDS.into_iter().enumerate() {
            if !self.types.is_disjoint(rest, kind) {
                class |= 1 << bit;
                rest = self.types.difference(rest, kind);
            }
        }
        if !self.types.is_empty(rest) {
            class |= DATA | if self.types.head(rest) == Type::FLOAT { FLOAT_LIST } else { 0 };
        }
        self.classes.insert(plain, class);
        class
    }

    /// Whether values of several kinds meet here, so that each has to carry its tag.
    pub(super) fn is_mixed(&mut self, fact: Fact) -> bool {
        let found = self.type_of(fact);
        (self.plain_class(found) & !FLOAT_LIST).count_ones() > 1
    }
}

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value) >> 2
}

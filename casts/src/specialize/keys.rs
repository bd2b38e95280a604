//! Which calls share a version. Any choice is sound, since a version's parameters hold the arguments of all its calls.

use super::budget::AccountId;
use super::facts::{Fact, SetId};
use super::objects::{Kind, Object, ObjectId};
use super::{Analysis, Precision, VersionId};
use crate::ir::FunctionId;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash};
use worra_types::{Type, Types};

/// The version of a closure's entry that its code pointer names.
pub(super) const INDIRECT: u64 = u64::MAX;
/// Names the version for all the calls that find their account used up.
const SHARED: &str = "shared";

/// The versions of one account may together have about this many values, within the two limits on their number.
const SIZE_BUDGET: usize = 6_000;
const FEWEST_VERSIONS: usize = 3;
const MOST_VERSIONS: usize = 24;
const MOST_CONTEXTS: usize = 128;
/// A version takes no calls from another account if a parameter has so many objects, or if its own account is spent.
const CROWDED: usize = 32;
/// How many objects the class of one argument looks into.
const MOST_CLASSIFIED: usize = 256;

/// The state of a search for the class of an argument.
struct Classifying {
    tells_mixtures_apart: bool,
    objects_left: usize,
}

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
        let finest = self.plan.of(function);
        let most_versions = if finest == Precision::Contexts { MOST_CONTEXTS } else { MOST_VERSIONS };
        let allowed = (SIZE_BUDGET / code.values.len().max(1)).clamp(FEWEST_VERSIONS, most_versions) as u32;
        let account = self.account(function, creator);
        // The fewer versions are left, the less tells calls apart.
        let choices = [(finest, 2, allowed), (Precision::Kinds, 0, 2 * allowed)];
        for (precision, depth, most) in choices {
            let context = if precision == Precision::Contexts { self.context_for(function, creator) } else { 0 };
            let mut key = hash((guarded, depth, context));
            for (&parameter, &argument) in code.parameters().iter().zip(arguments) {
                if !self.is_plain_data(code.type_of(parameter)) {
                    let digest = (precision >= Precision::Contents).then(|| self.digest(argument));
                    let tells_mixtures_apart = finest == Precision::Contexts;
                    let search = &mut Classifying { tells_mixtures_apart, objects_left: MOST_CLASSIFIED };
                    key = hash((key, self.class(argument, depth, search), digest));
                }
            }
            if self.version_ids.get(&(function, key)).is_some_and(|&found| self.is_crowded_for(found, account)) {
                key = hash((key, account));
            }
            let payer = &self.accounts[account.0];
            if let Some(&version) = self.version_ids.get(&(function, key)) {
                return version;
            } else if payer.versions < most && payer.steps > 0 {
                let version = self.version(function, key, creator);
                self.versions[version.0].creator = Some(creator);
                self.versions[version.0].context = context;
                return version;
            }
        }
        self.version(function, hash((SHARED, account)), creator)
    }

    fn is_crowded_for(&self, version: VersionId, account: AccountId) -> bool {
        let version = &self.versions[version.0];
        version.account != account
            && (self.accounts[version.account.0].steps == 0
                || version.parameters.iter().any(|cell| self.sets.members(cell.fact.objects).len() >= CROWDED))
    }

    /// Chooses for each parameter the inferred arrow whose domain holds the argument, if there is one.
    pub(super) fn version_for_arrows(&mut self, function: FunctionId, arguments: &[Fact]) -> (VersionId, Vec<Fact>) {
        let code = &self.program.functions[function.index()];
        let mut choose = |(domains, argument): (&Vec<Type>, &Fact)| {
            domains.iter().copied().find(|&domain| self.types.is_subtype(argument.plain, domain))
        };
        let mut chosen: Vec<Option<Type>> = code.arrow_domains.iter().zip(arguments).map(&mut choose).collect();
        let account = self.account(function, self.current.version);
        if self.accounts[account.0].versions as usize >= MOST_VERSIONS
            && !self.version_ids.contains_key(&(function, hash(&chosen)))
        {
            chosen.fill(None);
        }
        let version = self.version(function, hash(&chosen), self.current.version);
        self.versions[version.0].arrows = chosen.iter().map(Option::is_some).collect();
        let parameters = code
            .parameters()
            .iter()
            .zip(chosen)
            .map(|(&parameter, domain)| Fact::of(domain.unwrap_or(code.type_of(parameter))));
        (version, parameters.collect())
    }

    pub(super) fn is_plain_data(&mut self, declared: Type) -> bool {
        *self.plain_data.entry(declared).or_insert_with(|| is_plain_data(declared, self.types))
    }

    fn class(&mut self, fact: Fact, depth: u32, search: &mut Classifying) -> u64 {
        let mut kinds = self.plain_class(fact.plain);
        let mut details: SmallVec<[u64; 4]> = SmallVec::new();
        if fact.objects == SetId::EMPTY {
            return hash((kinds, details));
        }
        let members = self.sets.members(fact.objects);
        self.spend(members.len());
        // A value that may be many things seldom gains from a version for each mixture.
        let mut is_mixed = false;
        for &object in members.iter() {
            kinds |= self.kind_bits(object);
            if !is_mixed
                && !self.objects[object.0].has_no_elements
                && let Some(detail) = self.detail(object, depth, search).filter(|detail| !details.contains(detail))
            {
                details.push(detail);
                is_mixed = details.len() > 1 && !search.tells_mixtures_apart;
            }
        }
        details.sort_unstable();
        if is_mixed { hash((kinds, "mixed")) } else { hash((kinds, details)) }
    }

    fn kind_bits(&self, object: ObjectId) -> u64 {
        let object = &self.objects[object.0];
        match object.kind {
            Kind::Cons if object.fields[0].fact.plain == Type::FLOAT => DATA | FLOAT_LIST,
            Kind::Cons | Kind::Tuple | Kind::Record(_) => DATA,
            _ => 0,
        }
    }

    /// What tells an object from others of its kind.
    fn detail(&mut self, object: ObjectId, depth: u32, search: &mut Classifying) -> Option<u64> {
        let Object { kind, shape, maker, fields, .. } = &self.objects[object.0];
        let name = match kind {
            Kind::Cons => return None,
            Kind::Tuple | Kind::Record(_) => None,
            Kind::Closure(closure) => Some(hash((true, closure))),
            Kind::Box | Kind::Array(_) | Kind::Map(_) => Some(hash((false, shape))),
        };
        let context = self.versions[maker.0].context;
        let fields = fields.len();
        if depth == 0 || search.objects_left == 0 {
            return name;
        } else if name.is_some() && context != 0 {
            // What it holds may still grow, and its context says enough.
            return Some(hash((name, context)));
        }
        search.objects_left -= 1;
        self.spend(fields);
        let mut classes: SmallVec<[u64; 8]> = SmallVec::new();
        for field in 0..fields {
            let held = self.objects[object.0].fields[field].fact;
            // Data matters for its floats and its functions; telling all trees apart would only copy code.
            classes.push(if name.is_some() {
                self.class(held, depth - 1, search)
            } else {
                self.field_class(held, search)
            });
        }
        (name.is_some() || classes.iter().any(|&class| class != 0)).then(|| hash((name, classes)))
    }

    fn field_class(&mut self, field: Fact, search: &mut Classifying) -> u64 {
        match *self.sets.members(field.objects) {
            [] => u64::from(field.plain == Type::FLOAT),
            [only] if matches!(self.objects[only.0].kind, Kind::Closure(_) | Kind::Array(_)) => {
                self.class(field, 0, search) ^ self.versions[self.objects[only.0].maker.0].context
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

/// Whether a declared type names all that its values hold, and no function. Versions would gain nothing then.
pub(super) fn is_plain_data(declared: Type, types: &mut Types) -> bool {
    let kinds = types.union_all(&[Type::FUNCTION, Type::ARRAY, Type::MAP]);
    !types.may_hold(declared, kinds)
}

pub(super) fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value) >> 2
}

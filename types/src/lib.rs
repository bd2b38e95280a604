//! Internal to Worra: set-theoretic and gradual types.
//!
//! A [`Type`] is a handle into a [`Types`] arena. Equal handles are equal types, but not the other way round: ask
//! [`Types::is_equivalent`]. Subtyping is set containment, as in "Semantic subtyping" by Frisch, Castagna and Benzaken.

mod arena;
mod arrows;
mod boolean;
mod bounded;
mod build;
mod casts;
mod clauses;
mod emptiness;
mod instantiate;
mod names;
mod node;
mod print;
mod products;
mod ranges;
mod recursion;
mod relations;
mod simplify;
mod summary;
mod tallying;
mod transform;
mod view;
mod witness;

pub use bounded::{MOST_CASES, TooManyCases};
pub use names::{Atom, Label, StringId, TypeVariable};
pub use summary::Singleton;
pub use view::{Members, RecordClause, RecordFields, View};

use boolean::Operation;
use node::ClauseId;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Holds every type of one program.
#[derive(Clone, Serialize, Deserialize)]
pub struct Types {
    arena: arena::Arena,
    names: names::Names,
    #[serde(skip)]
    caches: Caches,
    #[serde(skip)]
    search: emptiness::Search,
    #[serde(skip)]
    is_bounded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Type(u32);

impl Type {
    pub const EMPTY: Type = Type(0);
    pub const ANY: Type = Type(1);
    /// `?`
    pub const UNKNOWN: Type = Type(2);
    pub const INT: Type = Type(3);
    pub const CHAR: Type = Type(4);
    /// Every atom, `true`, `false`, `()` and `nil` included.
    pub const ATOM: Type = Type(5);
    pub const STRING: Type = Type(6);
    pub const FLOAT: Type = Type(7);
    /// The library's string builder.
    pub const BUILDER: Type = Type(8);
    /// A missing field. It is not in `ANY`.
    pub const ABSENT: Type = Type(9);
    /// What a function that refuses its argument gives. It is not in `ANY`.
    pub const REFUSE: Type = Type(10);
    pub const TUPLE: Type = Type(11);
    pub const CONS: Type = Type(12);
    pub const RECORD: Type = Type(13);
    pub const FUNCTION: Type = Type(14);
    pub const ARRAY: Type = Type(15);
    pub const MAP: Type = Type(16);
    pub const FALSE: Type = Type(17);
    pub const TRUE: Type = Type(18);
    pub const UNIT: Type = Type(19);
    pub const NIL: Type = Type(20);
    pub const NULL: Type = Type(21);
    pub const BOOL: Type = Type(22);
    /// What an open record says of the fields that it does not name.
    pub const ANY_OR_ABSENT: Type = Type(23);
    const ANY_OR_REFUSE: Type = Type(24);

    pub const MIN_INT: i64 = -(1 << 62);
    pub const MAX_INT: i64 = (1 << 62) - 1;

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub const fn from_index(index: usize) -> Type {
        Type(index as u32)
    }
}

/// Answers already computed. Dropping them loses only time.
#[derive(Clone, Default)]
struct Caches {
    combined: FxHashMap<(Operation, Type, Type), Type>,
    simplified: FxHashMap<(Operation, Type, Type), Type>,
    being_simplified: FxHashSet<(Operation, Type, Type)>,
    /// The decisions on variables that the operation in progress has made.
    new_decisions: Option<usize>,
    simplified_clauses: FxHashMap<ClauseId, Option<ClauseId>>,
    transformed: FxHashMap<(transform::Mode, Type), transform::Progress>,
    substitutions: node::Table<Vec<(TypeVariable, Type)>>,
    subtypes: FxHashMap<(Type, Type), bool>,
    projections: FxHashMap<(node::Family, u32, Type), Type>,
    applications: FxHashMap<(Type, Type), Type>,
    domains: FxHashMap<Type, Type>,
    /// The tuples of each length.
    any_tuples: Vec<node::ShapeId>,
    long_tuples: FxHashMap<usize, Type>,
    holding: FxHashMap<(Type, Type), bool>,
    ambiguous: FxHashMap<Type, bool>,
    views: FxHashMap<Type, Arc<View>>,
}

impl Types {
    pub fn new() -> Types {
        let (arena, names, caches, search) = Default::default();
        let mut types = Types { arena, names, caches, search, is_bounded: false };
        types.add_constants();
        types
    }
}

impl Default for Types {
    fn default() -> Types {
        Types::new()
    }
}

impl std::fmt::Debug for Types {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Types").finish_non_exhaustive()
    }
}

//! What the code generator tells a machine of a compiled program.

use crate::abi;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use worra_types::{Label, StringId, Type, Types};

pub(crate) type Interner<T> = IndexSet<T, FxBuildHasher>;

/// An image whose code is in memory.
pub struct Code {
    /// The address of a function of the `Tail` convention, with no parameter and one tagged result.
    pub top_level: usize,
    /// By return address. A call that is not here has no roots and no site.
    pub frames: Vec<(usize, Frame)>,
    /// The addresses of the functions that `Slot::Code` and `Constant::Closure` name, in this image or a later one.
    pub exports: Vec<(Symbol, usize)>,
    /// How many sites have counters; 0 if the code does not count.
    pub counted_sites: u32,
    /// For a machine's first image these start empty; for a later one, as a copy of `Machine::tables`.
    pub tables: Tables,
    /// Keeps the code where it is, and frees it when the machine is dropped.
    pub memory: Box<dyn Send>,
}

/// A number that the code generator gives to a function.
pub type Symbol = u32;

/// What is known of a function while one of its calls runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Frame {
    /// Where the live tagged values are, in bytes from the function's frame pointer.
    pub roots: SmallVec<[i32; 4]>,
    /// The site of the call, then those of the inlined calls around it, innermost first.
    pub sites: SmallVec<[u32; 4]>,
}

/// Everything that code names by number. The runtime adds entries too, and none is ever removed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tables {
    pub(crate) slots: Interner<Slot>,
    pub(crate) keys: Interner<Box<str>>,
    /// Indices of `keys`, ordered by their text.
    pub(crate) shapes: Interner<Box<[u32]>>,
    /// Own types, from id 1.
    pub(crate) closures: Vec<Type>,
    pub(crate) contents: Interner<Contents>,
    pub(crate) targets: Interner<Type>,
    /// Pairs of a target and a site.
    pub(crate) check_lists: Interner<Box<[(u32, u32)]>>,
}

/// A word of the context, which the machine fills when it loads the image.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Slot {
    /// The address of a routine, for the C convention.
    Routine(String),
    /// The same for `PreserveAll`. The result is left in `abi::context::RESULT`.
    ColdRoutine(String),
    /// A tagged value that never moves, so it need not be a root.
    Constant(Constant),
    /// A tagged value, and a root of every collection. It starts as the `Int` 0.
    Global(u32),
    /// A global that the collector ignores, such as a raw float.
    RawGlobal(u32),
    /// The address of a `u32` for each shape: the `abi::offset::field` of this label, or 0 if the shape lacks it. The
    /// address changes only in calls that may collect.
    FieldOffsets(Label),
    /// The whole header of the last object that `remembering_test` found to remember passing this target, or 0.
    PassedHeader(u32),
    /// The address of an exported function.
    Code(Symbol),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constant {
    /// An `Int`, a `Char` or an atom, tagged.
    Word(u64),
    /// The bits.
    Float(u64),
    String(StringId),
    Tuple(Vec<Constant>),
    List(Vec<Constant>),
    /// In any order.
    Record(Vec<(Label, Constant)>),
    /// A closure without captures: its id and its entry.
    Closure(u32, Option<Symbol>),
}

/// The least and the greatest that an element type may still turn out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bounds {
    pub lower: Type,
    pub upper: Type,
}

/// What an array or a map remembers of its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Contents {
    Array(Bounds),
    Map(Bounds, Bounds),
    /// A union of array or map types, any member of which the container may still turn out to be in.
    Undecided(Type),
}

impl Tables {
    /// The slot's offset from `r15`.
    pub fn slot(&mut self, slot: Slot) -> i32 {
        Tables::slot_offset(self.slots.insert_full(slot).0)
    }

    /// The payload of a record with these labels, which may come in any order.
    pub fn shape(&mut self, labels: &[Label], types: &Types) -> u32 {
        let mut keys: Box<[u32]> = labels.iter().map(|label| self.key(types.label_name(*label))).collect();
        keys.sort_unstable_by_key(|key| self.key_name(*key));
        self.shapes.insert_full(keys).0 as u32
    }

    /// The payload of a new kind of closure.
    pub fn add_closure(&mut self, own_type: Type) -> u32 {
        self.closures.push(own_type);
        self.closures.len() as u32
    }

    /// The payload of an array or a map.
    pub fn contents(&mut self, contents: Contents) -> u32 {
        self.contents.insert_full(contents).0 as u32
    }

    /// The number by which `test` and `cast` take a type.
    pub fn target(&mut self, target: Type) -> u32 {
        self.targets.insert_full(target).0 as u32
    }

    /// The id of the casts that wait for one result, each with its site, in the order in which they run.
    pub fn check_list(&mut self, checks: &[(Type, u32)]) -> u32 {
        let checks = checks.iter().map(|&(target, site)| (self.target(target), site)).collect();
        self.check_lists.insert_full(checks).0 as u32
    }

    pub(crate) fn slot_offset(index: usize) -> i32 {
        abi::context::SLOTS + 8 * index as i32
    }

    pub(crate) fn key(&mut self, name: &str) -> u32 {
        self.keys.get_index_of(name).unwrap_or_else(|| self.keys.insert_full(name.into()).0) as u32
    }

    pub(crate) fn key_name(&self, key: u32) -> &str {
        &self.keys[key as usize]
    }
}

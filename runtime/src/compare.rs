//! Equality and order by structure, on data of any depth, shared or cyclic.

use crate::abi::{self, kind};
use crate::failure::{FailureKind, Outcome, fail};
use crate::primitives::{builders, maps};
use crate::runtime::Runtime;
use crate::show::atom_text;
use crate::value::{Element, Form, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::cmp::Ordering;

/// Remembering every pair of objects would be slow, and remembering none would loop on a cycle and take exponential
/// time on shared data. So the walk alternates between the two: each slow phase learns new pairs, which bounds the
/// number of fast ones.
const FAST_FIELDS: isize = 4096;
const SLOW_FIELDS: isize = 64;
/// Values with no more objects than this are compared by plain recursion.
const SMALL_OBJECTS: usize = 32;
/// Maps can be keys of maps, which is the one case that recurses.
const MAX_KEY_NESTING: usize = 200;

/// `==`.
#[inline]
pub(crate) fn equal(runtime: &mut Runtime, a: Value, b: Value) -> Outcome<bool> {
    equal_within(runtime, a, b, 0)
}

#[inline]
pub(crate) fn equal_within(runtime: &Runtime, a: Value, b: Value, nesting: usize) -> Outcome<bool> {
    if !(a.is_object() && b.is_object()) {
        // A float is boxed or not by its value alone. Two immediate ones differ in the cases of zero and NaN.
        return Ok(if a.0 & b.0 & abi::FLOAT_MASK == abi::FLOAT_TAG { a.as_float() == b.as_float() } else { a == b });
    }
    if a.kind() == kind::STRING {
        return Ok(b.kind() == kind::STRING && same_text(a, b));
    }
    Ok(compare::<false>(runtime, a, b, nesting)?.is_eq())
}

fn compare<const ORDER: bool>(runtime: &Runtime, a: Value, b: Value, nesting: usize) -> Outcome<Ordering> {
    compare_small(a, b, &mut { SMALL_OBJECTS }).map_or_else(|| Walk::<ORDER>::new(runtime, nesting).run(a, b), Ok)
}

/// The answer for what keys mostly are: a few tuples, records and cells of one shape, over ints and strings.
#[inline(always)]
fn compare_small(a: Value, b: Value, objects: &mut usize) -> Option<Ordering> {
    if a.is_int() && b.is_int() {
        Some(a.as_int().cmp(&b.as_int()))
    } else if a.is_object() && b.is_object() {
        compare_small_objects(a, b, objects)
    } else {
        (a == b && a.0 & abi::FLOAT_MASK != abi::FLOAT_TAG).then_some(Ordering::Equal)
    }
}

fn compare_small_objects(a: Value, b: Value, objects: &mut usize) -> Option<Ordering> {
    match a.kind() {
        kind::STRING if b.kind() == kind::STRING => Some(compare_text(a, b)),
        kind::TUPLE | kind::CONS | kind::RECORD if a.header() as u32 == b.header() as u32 => {
            *objects = objects.checked_sub(1)?;
            let mut orderings = (0..a.words()).map(|index| compare_small(a.field(index), b.field(index), objects));
            orderings.find(|ordering| *ordering != Some(Ordering::Equal)).unwrap_or(Some(Ordering::Equal))
        }
        _ => None,
    }
}

#[inline]
pub(crate) fn compare_text(a: Value, b: Value) -> Ordering {
    // The first eight bytes nearly always decide.
    let start = |string: Value| if string.byte_length() == 0 { 0 } else { string.field(1).0.swap_bytes() };
    start(a).cmp(&start(b)).then_with(|| a.bytes().cmp(b.bytes()))
}

#[inline]
pub(crate) fn same_text(a: Value, b: Value) -> bool {
    // The padding is zero, so a short string is just one word.
    a == b
        || a.field(0) == b.field(0)
            && if (1..=8).contains(&a.byte_length()) { a.field(1) == b.field(1) } else { a.bytes() == b.bytes() }
}

/// The library's total order.
pub(crate) fn order(runtime: &mut Runtime, a: Value, b: Value) -> Outcome<i64> {
    Ok(compare::<true>(runtime, a, b, 0)? as i64)
}

/// Without `ORDER`, any result but `Equal` only says that the values differ.
struct Walk<'a, const ORDER: bool> {
    runtime: &'a Runtime,
    nesting: usize,
    /// Two objects of one kind, and the next of their parts to compare.
    open: SmallVec<[(Value, Value, usize); 8]>,
    seen: FxHashSet<(Value, Value)>,
    /// The phase is slow while this is negative.
    fuel: isize,
}

impl<'a, const ORDER: bool> Walk<'a, ORDER> {
    fn new(runtime: &'a Runtime, nesting: usize) -> Self {
        Walk { runtime, nesting, open: SmallVec::new(), seen: FxHashSet::default(), fuel: FAST_FIELDS }
    }

    fn run(&mut self, a: Value, b: Value) -> Outcome<Ordering> {
        let mut ordering = self.start(Element::Tagged(a), Element::Tagged(b))?;
        while ordering.is_eq()
            && let Some((a, b, index)) = self.open.pop()
        {
            ordering = match a.kind() {
                kind::MAP => self.next_entry(a, b, index)?,
                kind::ARRAY | kind::FLOAT_ARRAY if index == a.length().min(b.length()) => a.length().cmp(&b.length()),
                kind::ARRAY | kind::FLOAT_ARRAY => {
                    self.open.push((a, b, index + 1));
                    self.start(a.element(index), b.element(index))?
                }
                _ => {
                    if index + 1 < a.words() {
                        self.open.push((a, b, index + 1));
                    }
                    self.start(Element::Tagged(a.field(index)), Element::Tagged(b.field(index)))?
                }
            };
        }
        Ok(ordering)
    }

    fn next_entry(&mut self, a: Value, b: Value, from: usize) -> Outcome<Ordering> {
        let Some(entry) = maps::next_entry(a, from) else { return Ok(Ordering::Equal) };
        if self.nesting > MAX_KEY_NESTING {
            return fail(FailureKind::Comparison, "cannot compare maps that lie so deep in the keys of maps");
        }
        let Some(other) = maps::find_within(self.runtime, b, maps::key_at(a, entry), self.nesting + 1)? else {
            return Ok(Ordering::Less);
        };
        self.open.push((a, b, entry + 1));
        self.start(Element::Tagged(maps::value_at(a, entry)), Element::Tagged(maps::value_at(b, other)))
    }

    /// Compares all but the parts, which it leaves in `open`.
    #[inline(always)]
    fn start(&mut self, a: Element, b: Element) -> Outcome<Ordering> {
        let (left, a) = a.open();
        let (right, b) = b.open();
        let ordering = match (left, right) {
            (Form::Int(x), Form::Int(y)) => return Ok(x.cmp(&y)),
            (Form::Float(x), Form::Float(y)) => {
                return Ok(x.partial_cmp(&y).unwrap_or(if ORDER {
                    x.is_nan().cmp(&y.is_nan())
                } else {
                    Ordering::Less
                }));
            }
            (Form::Int(x), Form::Float(y)) if ORDER => return Ok(order_numbers(x, y)),
            (Form::Float(x), Form::Int(y)) if ORDER => return Ok(order_numbers(y, x).reverse()),
            (Form::Char(x), Form::Char(y)) => return Ok(x.cmp(&y)),
            (Form::Atom(x), Form::Atom(y)) if ORDER && x != y => {
                return Ok(atom_text(&self.runtime.types, x).cmp(atom_text(&self.runtime.types, y)).then(x.cmp(&y)));
            }
            (Form::Atom(x), Form::Atom(y)) => return Ok(x.cmp(&y)),
            (Form::String, Form::String) => return Ok(compare_text(a, b)),
            (Form::Builder, Form::Builder) => return Ok(builders::builder_text(a).cmp(builders::builder_text(b))),
            (Form::Function, Form::Function) => return fail(FailureKind::Comparison, "cannot compare two functions"),
            (Form::Map, Form::Map) if ORDER => return fail(FailureKind::Comparison, "maps have no order"),
            (Form::Map, Form::Map) => maps::size(a).cmp(&maps::size(b)),
            (Form::Array, Form::Array) if !ORDER => a.length().cmp(&b.length()),
            (Form::Array, Form::Array) | (Form::Cons, Form::Cons) => Ordering::Equal,
            (Form::Record, Form::Record) if ORDER && a.payload() != b.payload() => {
                let tables = &self.runtime.tables;
                let labels =
                    |record: Value| tables.shape_keys(record.payload()).iter().map(|key| tables.key_name(*key));
                labels(a).cmp(labels(b))
            }
            (Form::Tuple, Form::Tuple) | (Form::Record, Form::Record) => a.payload().cmp(&b.payload()),
            _ => return Ok(if ORDER { rank(left).cmp(&rank(right)) } else { Ordering::Less }),
        };
        let parts = if left == Form::Map { 1 + maps::size(a) } else { a.words() };
        if ordering.is_eq() && parts > 0 && (self.fuel >= 0 || self.seen.insert((a, b))) {
            self.fuel = if self.fuel >= 0 { (self.fuel - parts as isize).max(-1) } else { self.fuel - parts as isize };
            if self.fuel < -SLOW_FIELDS {
                self.fuel = FAST_FIELDS;
            }
            self.open.push((a, b, 0));
        }
        Ok(ordering)
    }
}

/// By value; of two that are equal the `Int` comes first, and NaN comes last.
fn order_numbers(int: i64, float: f64) -> Ordering {
    (int as f64)
        .partial_cmp(&float)
        .map_or(Ordering::Less, |near| near.then(int.cmp(&(float as i64))).then(Ordering::Less))
}

fn rank(form: Form) -> u8 {
    match form {
        Form::Atom(_) => 0,
        Form::Int(_) | Form::Float(_) => 1,
        Form::Char(_) => 2,
        Form::String => 3,
        Form::Tuple => 4,
        Form::Cons => 5,
        Form::Record => 6,
        Form::Array => 7,
        Form::Map => 8,
        Form::Builder => 9,
        Form::Function => 10,
    }
}

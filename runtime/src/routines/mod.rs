//! The functions that generated code calls, by name: support for IR operations, and the library's primitives.
//!
//! A routine is called through its `Slot::Routine` or `Slot::ColdRoutine`, with just the arguments that its
//! [`Signature`] lists (so a primitive's `()` is dropped). Any routine may fail, and then does not return; it blames the
//! site in its call's `Frame` unless it is given one. Values are tagged; *raw* marks a plain number.
//!
//! | support routine | for |
//! | --- | --- |
//! | `make_room(raw bytes)` | a full nursery or write buffer, see [`crate::abi`] |
//! | `allocate_object(raw header, raw words) -> value` | a large object with so many words after the header; fill them at once, with no barrier |
//! | `box_float(float) -> value` | any float, tagged |
//! | `remembering_test(value, raw target, raw slot) -> bool` | `Test`, and a `Check` that only tests; the slot is a `Slot::PassedHeader` |
//! | `cast(value, raw target, site) -> value` | `Check` and `Guard` |
//! | `check_element(container, value, raw is_key, site) -> value` | `CheckElement` |
//! | `probe(container, raw target) -> value` | `Probe` |
//! | `keep_watcher(closure)`, `judge_result(watcher, argument, result) -> value` | casts to a union of function types |
//! | `audit(value, raw target, site)`, `audit_element(container, value, raw is_key, site)` | `Audit`, `AuditElement` |
//! | `merge_checks(raw list)`, `run_checks(value, raw list) -> value` | pending checks; these count as checked by themselves |
//! | `equal(a, b) -> bool` | `Equal` |
//! | `compare_strings(a, b) -> Int` | `Compare`: -1, 0 or 1 |
//! | `string_literal(string) -> raw payload` | a string whose payload is `literal::UNKNOWN` |
//! | `update_record(record, record of new fields) -> record` | `Update` |
//! | `delete_field(record, raw shape of that one label) -> record` | `Delete` |
//! | `filled_array(length, value, raw contents) -> array`, `filled_float_array(length, float, raw contents)` | `FilledArray` |
//! | `new_map(raw contents) -> map` | `NewMap` |
//! | `float_remainder(float, float) -> float` | `%` |
//! | `call_host(name, tuple of arguments) -> value` | a primitive that has no signature here; the name is a string |
//! | `fail_cast(value, raw target, site)` | an inline check that failed |
//! | `fail_overflow(a, b, raw operator)` | the operator is one of the bytes `+ - * /`, or `~` for the negation of `a` |
//! | `fail_division(dividend)`, `fail_index(array, index)`, `fail_stack()` | |
//! | `fail_requested(value)`, `fail_magic()`, `fail_no_match(value)` | `Exit::Fail` |
//! | `fail_audit(name of a pass)` | a check that the pass removed |
//!
//! These primitives are simple enough to inline, or to inline the common case of:
//!
//! | primitive | meaning |
//! | --- | --- |
//! | `int_and`, `int_or`, `int_xor`, `int_not` | |
//! | `int_shift_left(count, n)`, `int_shift_right(count, n)` | for a count from 0 to 62; left drops the high bits, right keeps the sign |
//! | `int_wrapping_add`, `int_wrapping_multiply` | modulo 2^63 |
//! | `float_of_int`, `float_to_int` | the second truncates, and fails outside the range of `Int` |
//! | `float_sqrt`, `float_abs`, `float_floor`, `float_ceil`, `float_truncate` | float to float |
//! | `char_code`, `char_of_code` | the second fails on what is no Unicode scalar value |
//! | `char_byte_length(c)`, `string_length(s)`, `string_byte_length(s)` | |
//! | `string_char_at_byte(i, s)` | `i` is in range; a byte below 128 is the character |
//! | `string_get(i, s)` | the byte at `i` if the two lengths are equal and `i` is in range |
//! | `map_size(m)`, `map_key_at(i, m)`, `map_value_at(i, m)` | `i` is in range; see `abi::offset::MAP_ENTRIES` |

pub(crate) mod binding;
pub(crate) mod support;

/// How to call a routine.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub parameters: &'static [Representation],
    pub result: Representation,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Representation {
    /// A tagged value or a raw number, in 64 bits. A routine with nothing to give returns `()`.
    Word,
    Float,
    /// 0 or 1, in 64 bits. Only a result.
    Bool,
    /// The routine does not return.
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Depends on its arguments alone and cannot fail: the call may be moved or dropped.
    Pure,
    /// Moves no object, so the call needs no roots.
    Stays,
    /// May collect, after it has used its arguments: only what is live after the call is a root.
    Collects,
}

/// The signature of the support routine or primitive with this name.
pub fn signature(name: &str) -> Option<Signature> {
    find(name).map(|routine| routine.signature)
}

pub(crate) fn find(name: &str) -> Option<binding::Routine> {
    support::find(name).or_else(|| crate::primitives::find(name))
}

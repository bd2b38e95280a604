//! The routines behind the operations of the cast IR.

use super::binding::{Never, Raw, routines};
use crate::abi::{self, kind};
use crate::failure::{Failure, FailureKind, Outcome, fail, show_bytes};
use crate::primitives::maps;
use crate::runtime::Runtime;
use crate::value::Value;
use crate::{compare, host};

routines! {
    Collects make_room(Raw) -> () = make_room;
    Collects allocate_object(Raw, Raw) -> Value = allocate_object;
    Collects box_float(f64) -> Value = |runtime, number| runtime.heap.float(number);
    Stays remembering_test(Value, Raw, Raw) -> bool =
        |runtime, value, target, slot| Ok(runtime.remembering_test(value, target.id(), slot.id() as i32));
    Collects cast(Value, Raw, i64) -> Value =
        |runtime, value, target, site| runtime.cast(value, target.id(), site as u32);
    Collects check_element(Value, Value, Raw, i64) -> Value =
        |runtime, container, value, is_key, site| runtime.check_element(container, value, is_key.0 != 0, site as u32);
    Collects probe(Value, Raw) -> Value =
        |runtime, container, target| Ok(Value::bool(runtime.probe(container, target.id())));
    Stays keep_watcher(Value) -> () = |runtime, model| { runtime.keep_watcher(model); Ok(()) };
    Collects judge_result(Value, Value, Value) -> Value = Runtime::judge_result;
    Stays audit(Value, Raw, i64) -> () = |runtime, value, target, site| runtime.audit(value, target.id(), site as u32);
    Stays audit_element(Value, Value, Raw, i64) -> () =
        |runtime, container, value, is_key, site| runtime.audit_element(container, value, is_key.0 != 0, site as u32);
    Stays merge_checks(Raw) -> () = |runtime, list| { runtime.merge_checks(list.id()); Ok(()) };
    Collects run_checks(Value, Raw) -> Value = |runtime, value, list| runtime.run_checks(value, list.id());
    Stays equal(Value, Value) -> bool = compare::equal;
    Pure compare_strings(Value, Value) -> i64 = |_, a, b| Ok(compare::compare_text(a, b) as i64);
    Stays string_literal(Value) -> Raw = |runtime, string| Ok(Raw(runtime.string_literal(string).into()));
    Collects update_record(Value, Value) -> Value = Runtime::update_record;
    Collects delete_field(Value, Raw) -> Value = |runtime, record, label| runtime.delete_field(record, label.id());
    Collects filled_array(i64, Value, Raw) -> Value =
        |runtime, length, value, contents| filled_array(runtime, kind::ARRAY, length, value, contents);
    Collects filled_float_array(i64, f64, Raw) -> Value =
        |runtime, length, x, contents| filled_array(runtime, kind::FLOAT_ARRAY, length, Value(x.to_bits()), contents);
    Collects new_map(Raw) -> Value = |runtime, contents| maps::create(&mut runtime.heap, contents.id());
    Pure float_remainder(f64, f64) -> f64 = |_, a, b| Ok(a % b);
    Collects call_host(&str, Value) -> Value = host::call;
    Stays fail_cast(Value, Raw, i64) -> Never =
        |runtime, value, target, site| Err(runtime.blame(value, target.id(), site as u32).into());
    Stays fail_overflow(i64, i64, Raw) -> Never = fail_overflow;
    Stays fail_division(i64) -> Never = |_, n| fail(FailureKind::DivisionByZero, format!("division of {n} by zero"));
    Stays fail_index(Value, i64) -> Never = |_, array, index| bad_index(index, "an array", array.length());
    Stays fail_stack() -> Never = fail_stack;
    Stays fail_requested(Value) -> Never = fail_requested;
    Stays fail_magic() -> Never = |_| fail(FailureKind::Magic, "the program reached `magic`");
    Stays fail_no_match(Value) -> Never = fail_no_match;
    Stays fail_audit(&str) -> Never =
        |_, pass| fail(FailureKind::Audit, format!("the pass `{pass}` removed a check that fails"));
}

fn make_room(runtime: &mut Runtime, _bytes: Raw) -> Outcome<()> {
    runtime.heap.wants_collection = true;
    Ok(())
}

/// The collection comes first, since the object is filled after this returns.
fn allocate_object(runtime: &mut Runtime, header: Raw, words: Raw) -> Outcome<Value> {
    runtime.collect(Value::UNIT)?;
    let object = runtime.heap.allocate(header.0, words.0 as usize)?;
    (0..words.0 as usize).for_each(|index| object.set_field(index, Value(0)));
    runtime.heap.wants_collection = false;
    Ok(object)
}

fn filled_array(runtime: &mut Runtime, kind: u8, length: i64, word: Value, contents: Raw) -> Outcome<Value> {
    let Ok(length) = usize::try_from(length) else {
        return fail(FailureKind::Argument, format!("an array cannot have the length {length}"));
    };
    let array = runtime.heap.array(abi::header(kind, contents.id()), length, word)?;
    if !runtime.heap.is_young(word) {
        runtime.heap.skip_scan(array);
    }
    Ok(array)
}

fn fail_overflow(_: &mut Runtime, a: i64, b: i64, operator: Raw) -> Outcome<Never> {
    let operation = match operator.0 as u8 {
        b'~' => format!("-({a})"),
        operator => format!("{a} {} {b}", operator as char),
    };
    fail(FailureKind::Overflow, format!("integer overflow: {operation} does not fit in 63 bits"))
}

pub(crate) fn bad_index<T>(index: i64, container: &str, length: usize) -> Outcome<T> {
    let message = format!("index {index} is out of bounds for {container} of length {length}");
    Err(Failure::new(FailureKind::Index, message).with_value(index.to_string()).into())
}

fn fail_stack(runtime: &mut Runtime) -> Outcome<Never> {
    runtime.check_interrupt()?;
    let size = show_bytes(runtime.roots.capacity());
    fail(FailureKind::Stack, format!("stack overflow: the calls in progress fill the stack's {size}"))
}

fn fail_requested(runtime: &mut Runtime, value: Value) -> Outcome<Never> {
    let shown = runtime.shortened(value);
    let message = if value.is(kind::STRING) { value.text().to_owned() } else { shown.clone() };
    Err(Failure::new(FailureKind::Requested, message).with_value(shown).into())
}

fn fail_no_match(runtime: &mut Runtime, value: Value) -> Outcome<Never> {
    let shown = runtime.shortened(value);
    Err(Failure::new(FailureKind::NoMatch, format!("no pattern matches {shown}")).with_value(shown).into())
}

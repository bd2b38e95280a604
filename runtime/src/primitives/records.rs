//! Records whose labels are known only at run time.

use crate::failure::{FailureKind, Outcome, fail};
use crate::routines::binding::{Never, routines};
use crate::runtime::Runtime;
use crate::text::quoted;
use crate::value::Value;

routines! {
    Pure record_size(Value) -> usize = |_, record| Ok(record.words());
    Pure record_find(&str, Value) -> i64 = position;
    Collects record_label_at(i64, Value) -> Value = label_at;
    Stays record_value_at(i64, Value) -> Value = |_, index, record| Ok(record.field(index as usize));
    Collects record_of_list(Value) -> Value = of_list;
    Stays record_missing(&str, Value) -> Never = missing;
}

fn position(runtime: &mut Runtime, label: &str, record: Value) -> Outcome<i64> {
    Ok(runtime.tables.field_index(record.payload(), label).map_or(-1, |index| index as i64))
}

fn label_at(runtime: &mut Runtime, index: i64, record: Value) -> Outcome<Value> {
    runtime.heap.string(runtime.tables.key_name(runtime.tables.shape_keys(record.payload())[index as usize]))
}

fn of_list(runtime: &mut Runtime, pairs: Value) -> Outcome<Value> {
    runtime.record(&pairs.items().map(|pair| (pair.field(0).text(), pair.field(1))).collect::<Vec<_>>())
}

fn missing(runtime: &mut Runtime, label: &str, record: Value) -> Outcome<Never> {
    fail(FailureKind::Index, format!("{} has no field {}", runtime.shortened(record), quoted(label)))
}

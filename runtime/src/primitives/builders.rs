//! Builders: text that grows at its end.

use crate::abi::{self, kind};
use crate::failure::Outcome;
use crate::heap::MAX_STRING_BYTES;
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::value::Value;

routines! {
    Collects builder_create() -> Value = create_builder;
    Collects builder_add(Value, Value) -> () = add_to_builder;
    Stays builder_length(Value) -> Value = |_, builder| Ok(builder.field(BUILDER_CHARS));
    Stays builder_clear(Value) -> () = clear_builder;
    Collects builder_to_string(Value) -> Value =
        |runtime, builder| runtime.heap.counted_string(builder_text(builder), builder.field(BUILDER_CHARS).as_count());
}

const BUILDER_BYTES: usize = 0;
const BUILDER_CHARS: usize = 1;
const BUILDER_BLOCK: usize = 2;

fn create_builder(runtime: &mut Runtime) -> Outcome<Value> {
    let block = runtime.heap.bytes(48)?;
    runtime.heap.object(abi::header(kind::BUILDER, 3), &[Value::int(0), Value::int(0), block])
}

pub(crate) fn builder_text<'a>(builder: Value) -> &'a str {
    let bytes = &builder.field(BUILDER_BLOCK).bytes()[..builder.field(BUILDER_BYTES).as_count()];
    // SAFETY: `append` writes only whole strings.
    unsafe { std::str::from_utf8_unchecked(bytes) }
}

#[inline(always)]
fn add_to_builder(runtime: &mut Runtime, value: Value, builder: Value) -> Outcome<()> {
    if value.0 & abi::IMMEDIATE_MASK == abi::CHAR_TAG && value.immediate_index() < 0x80 {
        return append(runtime, builder, &[value.immediate_index() as u8], 1);
    }
    add_text_to_builder(runtime, value, builder)
}

#[inline(never)]
fn add_text_to_builder(runtime: &mut Runtime, value: Value, builder: Value) -> Outcome<()> {
    if value.is(kind::STRING) {
        append(runtime, builder, value.bytes(), value.char_count())
    } else if value.0 & abi::IMMEDIATE_MASK == abi::CHAR_TAG {
        append(runtime, builder, value.as_char().encode_utf8(&mut [0; 4]).as_bytes(), 1)
    } else if value.is_int() {
        let mut digits = itoa::Buffer::new();
        let digits = digits.format(value.as_int());
        append(runtime, builder, digits.as_bytes(), digits.len())
    } else {
        runtime.with_scratch(|runtime, text| {
            runtime.show(value, text)?;
            append(runtime, builder, text.as_bytes(), text.chars().count())
        })
    }
}

#[inline(always)]
fn append(runtime: &mut Runtime, builder: Value, text: &[u8], chars: usize) -> Outcome<()> {
    let used = builder.field(BUILDER_BYTES).as_count();
    let needed = used + text.len();
    if needed > builder.field(BUILDER_BLOCK).byte_length() {
        enlarge_builder(runtime, builder, (2 * used).min(MAX_STRING_BYTES).max(needed))?;
    }
    builder.field(BUILDER_BLOCK).write_bytes(used, text);
    builder.set_field(BUILDER_BYTES, Value::count(needed));
    builder.set_field(BUILDER_CHARS, Value::count(builder.field(BUILDER_CHARS).as_count() + chars));
    Ok(())
}

#[cold]
fn enlarge_builder(runtime: &mut Runtime, builder: Value, bytes: usize) -> Outcome<()> {
    let block = runtime.heap.bytes(bytes)?;
    block.write_bytes(0, builder_text(builder).as_bytes());
    runtime.heap.store(builder, BUILDER_BLOCK, block);
    Ok(())
}

fn clear_builder(_: &mut Runtime, builder: Value) -> Outcome<()> {
    builder.set_field(BUILDER_BYTES, Value::int(0));
    builder.set_field(BUILDER_CHARS, Value::int(0));
    Ok(())
}

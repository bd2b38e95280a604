//! Making values of each kind.

use super::Heap;
use super::large::LargeObject;
use crate::abi::{self, kind};
use crate::failure::{FailureKind, Outcome, fail};
use crate::platform::mapping::Mapping;
use crate::value::{Element, Value, flag};

pub(crate) const MAX_STRING_BYTES: usize = u32::MAX as usize;
/// How many bytes precede the text in a mapping that is to become a string.
pub(crate) const STRING_PREFIX: usize = 24;

impl Heap {
    #[inline]
    pub fn object(&mut self, header: u64, fields: &[Value]) -> Outcome<Value> {
        let object = self.allocate(header, fields.len())?;
        fields.iter().enumerate().for_each(|(index, field)| object.set_field(index, *field));
        Ok(object)
    }

    pub fn copy(&mut self, object: Value) -> Outcome<Value> {
        self.object(object.header() & !flag::ALL, object.fields())
    }

    pub fn tuple(&mut self, elements: &[Value]) -> Outcome<Value> {
        if elements.len() > abi::MAX_PAYLOAD as usize {
            return fail(FailureKind::Heap, format!("a tuple holds at most {} elements", abi::MAX_PAYLOAD));
        }
        self.object(abi::header(kind::TUPLE, elements.len() as u32), elements)
    }

    #[inline]
    pub fn cons(&mut self, head: Value, tail: Value) -> Outcome<Value> {
        self.object(abi::CONS_HEADER, &[head, tail])
    }

    #[inline]
    pub fn float(&mut self, number: f64) -> Outcome<Value> {
        match abi::immediate_float(number) {
            Some(word) => Ok(Value(word)),
            None => self.object(abi::FLOAT_HEADER, &[Value(number.to_bits())]),
        }
    }

    pub fn tagged(&mut self, element: Element) -> Outcome<Value> {
        match element {
            Element::Tagged(value) => Ok(value),
            Element::Float(number) => self.float(number),
        }
    }

    /// An array of either kind with the same word in each element.
    pub fn array(&mut self, header: u64, length: usize, word: Value) -> Outcome<Value> {
        let array = self.allocate(header, length + 1)?;
        array.set_field(0, Value::count(length));
        (1..=length).for_each(|index| array.set_field(index, word));
        Ok(array)
    }

    /// A block of zeros.
    pub fn bytes(&mut self, length: usize) -> Outcome<Value> {
        let block = self.blank(kind::BYTES, length, 0)?;
        (1..block.words()).for_each(|index| block.set_field(index, Value(0)));
        Ok(block)
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> Outcome<Value> {
        self.counted_string(text, if text.is_ascii() { text.len() } else { text.chars().count() })
    }

    #[inline]
    pub fn counted_string(&mut self, text: &str, chars: usize) -> Outcome<Value> {
        let string = self.blank_string(text.len(), chars)?;
        string.write_bytes(0, text.as_bytes());
        Ok(string)
    }

    /// A string whose bytes the caller writes.
    #[inline]
    pub fn blank_string(&mut self, bytes: usize, chars: usize) -> Outcome<Value> {
        self.blank(kind::STRING, bytes, chars)
    }

    #[inline]
    fn blank(&mut self, kind: u8, bytes: usize, chars: usize) -> Outcome<Value> {
        check_string_size(bytes)?;
        let words = bytes.div_ceil(8);
        let object = self.allocate(abi::header(kind, 0), 1 + words)?;
        object.set_field(words, Value(0));
        object.set_field(0, lengths(bytes, chars));
        Ok(object)
    }

    /// Makes a string, without a copy, of the valid UTF-8 that follows `STRING_PREFIX` in a mapping.
    pub fn string_in_mapping(&mut self, mut memory: Mapping, bytes: usize, chars: usize) -> Outcome<Value> {
        check_string_size(bytes)?;
        self.check_room(bytes)?;
        let words = bytes.div_ceil(8);
        memory.bytes()[STRING_PREFIX + bytes..STRING_PREFIX + 8 * words].fill(0);
        memory.resize(STRING_PREFIX + 8 * words);
        let large = LargeObject::in_mapping(memory, 1 + words);
        large.value().set_field(0, lengths(bytes, chars));
        Ok(self.adopt(large, abi::header(kind::STRING, 0)))
    }

    /// The list of what `make` gives for each item.
    pub fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut make: impl FnMut(&mut Heap, T) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let mut list = ListBuilder::default();
        for item in items {
            let item = make(self, item)?;
            list.push(self, item)?;
        }
        Ok(list.finish())
    }
}

fn lengths(bytes: usize, chars: usize) -> Value {
    Value(bytes as u64 | (chars as u64) << 32)
}

#[inline]
fn check_string_size(bytes: usize) -> Outcome<()> {
    if bytes > MAX_STRING_BYTES { fail(FailureKind::Heap, "a string holds less than 4 GiB") } else { Ok(()) }
}

/// Builds a list from its first item to its last.
#[derive(Clone, Copy)]
pub(crate) struct ListBuilder {
    first: Value,
    last: Value,
}

impl Default for ListBuilder {
    fn default() -> ListBuilder {
        ListBuilder { first: Value::NIL, last: Value::NIL }
    }
}

impl ListBuilder {
    #[inline]
    pub fn push(&mut self, heap: &mut Heap, item: Value) -> Outcome<()> {
        let cell = heap.cons(item, Value::NIL)?;
        match self.last {
            Value::NIL => self.first = cell,
            last => last.set_field(1, cell),
        }
        self.last = cell;
        Ok(())
    }

    pub fn finish(self) -> Value {
        self.first
    }
}

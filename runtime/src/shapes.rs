//! Records whose shapes are made or looked up at run time.

use crate::abi::{self, offset};
use crate::failure::{FailureKind, Outcome, Stop, fail, show_bytes};
use crate::image::Tables;
use crate::runtime::Runtime;
use crate::value::Value;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Shapes {
    offset_tables: Vec<OffsetTable>,
    /// By the shapes of the record and of its new fields, which the layout numbers after the old ones.
    updates: FxHashMap<(u32, u32), Layout>,
    /// By the shapes of the record and of the label to delete.
    deletions: FxHashMap<(u32, u32), Layout>,
    /// About how much the keys and shapes made at run time take. They are never freed.
    bytes: usize,
    /// The keys before this one are counted, or came with the code.
    pub counted_keys: usize,
}

/// What a key or a shape costs beside its contents: an allocation and an entry of a hash table.
const ENTRY_BYTES: usize = 64;

/// Backs a `Slot::FieldOffsets`.
struct OffsetTable {
    slot: i32,
    key: u32,
    offsets: Vec<u32>,
}

/// How to make a record from values in some other order.
pub(crate) struct Layout {
    shape: u32,
    /// For each field, the number of its value.
    sources: Box<[u32]>,
}

impl Layout {
    #[inline]
    pub fn build(&self, heap: &mut crate::heap::Heap, value: impl Fn(usize) -> Value) -> Outcome<Value> {
        let record = heap.allocate(abi::record_header(self.shape, self.sources.len()), self.sources.len())?;
        self.sources.iter().enumerate().for_each(|(index, source)| record.set_field(index, value(*source as usize)));
        Ok(record)
    }
}

impl Tables {
    pub(crate) fn shape_keys(&self, shape: u32) -> &[u32] {
        &self.shapes[shape as usize]
    }

    pub(crate) fn field_index(&self, shape: u32, name: &str) -> Option<usize> {
        self.shape_keys(shape).binary_search_by_key(&name, |key| self.key_name(*key)).ok()
    }
}

impl Runtime {
    /// The layout for values that have these keys, in this order. Of two with the same key, the later wins.
    pub fn layout(&mut self, keys: impl IntoIterator<Item = u32>) -> Outcome<Layout> {
        self.layout_of(keys.into_iter().zip(0..).collect())
    }

    /// Takes each field's key, and the number of its value.
    fn layout_of(&mut self, fields: Vec<(u32, u32)>) -> Outcome<Layout> {
        // A JSON object may have millions of keys, so their first bytes are kept at hand for the sort.
        let name = |key| self.tables.key_name(key);
        let mut fields: Vec<_> = fields.into_iter().map(|(key, source)| (key, source, prefix(name(key)))).collect();
        fields.sort_unstable_by(|a, b| a.2.cmp(&b.2).then_with(|| name(a.0).cmp(name(b.0))).then(b.1.cmp(&a.1)));
        fields.dedup_by_key(|field| field.0);
        if self.tables.shapes.len() > abi::MAX_PAYLOAD as usize {
            return fail(FailureKind::Heap, "records with over 16 million different sets of labels; use a map instead");
        }
        let (shape, is_new) = self.tables.shapes.insert_full(fields.iter().map(|field| field.0).collect());
        if is_new {
            self.extend_offset_tables();
            self.count_new_shape(fields.len())?;
        }
        Ok(Layout { shape: shape as u32, sources: fields.iter().map(|field| field.1).collect() })
    }

    /// Holds the shapes, with the keys made for them, to the heap's limit.
    fn count_new_shape(&mut self, fields: usize) -> Outcome<()> {
        let shapes = &mut self.shapes;
        let keys = &self.tables.keys;
        let new_keys = &keys[std::mem::replace(&mut shapes.counted_keys, keys.len())..];
        shapes.bytes += new_keys.iter().map(|key| ENTRY_BYTES + key.len()).sum::<usize>();
        shapes.bytes += ENTRY_BYTES + 4 * (fields + shapes.offset_tables.len());
        self.heap.check_room(shapes.bytes).map_err(|mut stop| {
            if let Stop::Failure(failure) = &mut *stop {
                let size = show_bytes(shapes.bytes);
                failure.message += &format!(", and the labels of records, which are never freed, take {size}");
            }
            stop
        })
    }

    pub fn record(&mut self, fields: &[(&str, Value)]) -> Outcome<Value> {
        let keys: Vec<u32> = fields.iter().map(|field| self.tables.key(field.0)).collect();
        self.layout(keys)?.build(&mut self.heap, |index| fields[index].1)
    }

    pub fn update_record(&mut self, record: Value, changes: Value) -> Outcome<Value> {
        let shapes = (record.payload(), changes.payload());
        let old = record.fields();
        let new = changes.fields();
        let value = |index: usize| if index < old.len() { old[index] } else { new[index - old.len()] };
        if let Some(layout) = self.shapes.updates.get(&shapes) {
            return layout.build(&mut self.heap, value);
        }
        let layout = self.layout([self.tables.shape_keys(shapes.0), self.tables.shape_keys(shapes.1)].concat())?;
        self.shapes.updates.entry(shapes).or_insert(layout).build(&mut self.heap, value)
    }

    pub fn delete_field(&mut self, record: Value, label: u32) -> Outcome<Value> {
        let shapes = (record.payload(), label);
        if let Some(layout) = self.shapes.deletions.get(&shapes) {
            return layout.build(&mut self.heap, |index| record.field(index));
        }
        let fields = self.tables.shape_keys(shapes.0).iter().copied().zip(0..);
        let layout =
            self.layout_of(fields.filter(|field| !self.tables.shape_keys(label).contains(&field.0)).collect())?;
        self.shapes.deletions.entry(shapes).or_insert(layout).build(&mut self.heap, |index| record.field(index))
    }

    pub fn add_offset_table(&mut self, slot: i32, name: &str) {
        self.shapes.offset_tables.push(OffsetTable { slot, key: self.tables.key(name), offsets: Vec::new() });
    }

    /// Makes every table cover every shape.
    pub fn extend_offset_tables(&mut self) {
        let tables = &self.tables;
        for table in &mut self.shapes.offset_tables {
            let shapes = table.offsets.len() as u32..tables.shapes.len() as u32;
            let indices = shapes.map(|shape| tables.field_index(shape, tables.key_name(table.key)));
            table.offsets.extend(indices.map(|index| index.map_or(0, |index| offset::field(index) as u32)));
            self.context.set(table.slot, table.offsets.as_ptr() as usize);
        }
    }
}

/// The first sixteen bytes, as numbers that are ordered as the texts are.
fn prefix(text: &str) -> (u64, u64) {
    let mut bytes = [0; 16];
    bytes.iter_mut().zip(text.bytes()).for_each(|(target, byte)| *target = byte);
    let number = u128::from_be_bytes(bytes);
    ((number >> 64) as u64, number as u64)
}

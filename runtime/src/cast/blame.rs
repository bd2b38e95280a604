//! Saying why a cast failed: which part of the value is at fault, and what it should have been.

use super::Target;
use super::containers::Place;
use super::convert::Conversion;
use super::matcher::{ACCEPT, Misfit, NOT_SELF, Step};
use crate::abi::kind;
use crate::failure::{Failure, FailureKind};
use crate::image::{Bounds, Contents};
use crate::primitives::maps;
use crate::runtime::Runtime;
use crate::text::{self, Text};
use crate::value::{Form, Value};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fmt::Write;
use worra_types::Type;

/// A longer path is shown by its two ends.
const MAX_SEGMENTS: usize = 16;
const MAX_TYPE_BYTES: usize = 400;

#[derive(Clone, Copy)]
enum Segment {
    /// Of a tuple or record.
    Field(Value, usize),
    /// So many tails, and then perhaps the head.
    List {
        tails: usize,
        head: bool,
    },
    Inside(Value, Place),
}

#[derive(Default)]
struct Path(Vec<Segment>);

impl Path {
    fn push(&mut self, segment: Segment) {
        match (segment, self.0.last_mut()) {
            (Segment::List { tails: more, head }, Some(Segment::List { tails, head: ended @ false })) => {
                (*tails, *ended) = (*tails + more, head);
            }
            _ => self.0.push(segment),
        }
    }
}

fn field_segment(value: Value, field: usize) -> Segment {
    if value.kind() == kind::CONS {
        Segment::List { tails: field, head: field == 0 }
    } else {
        Segment::Field(value, field)
    }
}

impl Runtime {
    /// The failure for a value that did not pass the test.
    #[cold]
    pub fn blame(&mut self, value: Value, target: Target, site: u32) -> Failure {
        self.blame_below(Path::default(), value, target, site)
    }

    #[cold]
    pub(super) fn blame_contents(
        &mut self,
        cast: &Conversion,
        container: Value,
        place: Place,
        part: Value,
        target: Target,
    ) -> Failure {
        let mut path = path_between(cast.whole, container);
        path.push(Segment::Inside(container, place));
        self.blame_below(path, part, target, cast.site)
    }

    /// The failure for a container whose element type rules the target out.
    #[cold]
    pub(super) fn blame_bounds(&mut self, cast: &Conversion, container: Value, target: Target) -> Failure {
        let own = match self.tables.contents[container.payload() as usize] {
            Contents::Array(element) => format!("an Array({})", self.show_bounds(element)),
            Contents::Map(key, value) => format!("a Map({}, {})", self.show_bounds(key), self.show_bounds(value)),
            Contents::Undecided(union) => format!("in {}", self.types.show(union)),
        };
        let detail = format!(", which is {own} for good");
        let failure = self.cast_failure(&path_between(cast.whole, container), container, target, cast.site, &detail);
        Failure { related_site: Some(container.note()).filter(|site| *site != 0), ..failure }
    }

    fn show_bounds(&mut self, bounds: Bounds) -> String {
        if self.types.is_subtype(bounds.upper, bounds.lower) {
            return self.types.show(bounds.upper);
        }
        let unknown = self.types.intersection(Type::UNKNOWN, bounds.upper);
        let gradual = self.types.union(bounds.lower, unknown);
        self.types.show(gradual)
    }

    fn blame_below(&mut self, mut path: Path, mut value: Value, mut target: Target, site: u32) -> Failure {
        while let Some(step) = self.failing_step(value, target) {
            path.push(field_segment(value, step.field as usize));
            (value, target) = (step.part(value), step.target);
        }
        let detail = if value.is(kind::RECORD) { self.wrong_label(value, target) } else { None };
        self.cast_failure(&path, value, target, site, &detail.unwrap_or_default())
    }

    /// Where the value fails the member of the union that it comes closest to, if one stands out.
    fn failing_step(&mut self, value: Value, target: Target) -> Option<Step> {
        if !matches!(value.form(), Form::Tuple | Form::Cons | Form::Record) {
            return None;
        }
        self.view(target);
        let mut next = self.plan(value, target);
        let mut passed = 0;
        let mut closest = None;
        let mut most = None;
        while next < ACCEPT {
            let step = self.casts.steps[next as usize];
            let answer = self.test(step.part(value), step.target);
            next = step.next(answer);
            if step.passes(answer) {
                passed += 1;
                continue;
            }
            if Some(passed) >= most {
                closest = (Some(passed) > most).then_some(step);
                most = Some(passed);
            }
            passed = 0;
        }
        // A wrong tag only says that this is another member, whose labels do not fit.
        let has_others = value.kind() == kind::RECORD && self.view(target).records.len() > 1 && most == Some(0);
        closest.filter(|step| step.field != NOT_SELF && !has_others)
    }

    /// What is wrong with a record's labels, if only one member of the union agrees with the fields that it has.
    fn wrong_label(&mut self, record: Value, target: Target) -> Option<String> {
        let view = self.view(target);
        let mut candidates = view.records.iter().map(|clause| &clause.positive).filter(|wanted| {
            view.records.len() == 1
                || wanted.fields.iter().all(|&(label, field_type)| {
                    let index = self.tables.field_index(record.payload(), self.types.label_name(label));
                    let target = self.tables.target(field_type);
                    index.is_none_or(|index| self.test(record.field(index), target))
                })
        });
        let (Some(wanted), None) = (candidates.next(), candidates.next()) else { return None };
        let (problem, key) = match self.fit_labels(record, wanted).err()? {
            Misfit::Missing(key) => ("has no field", key),
            Misfit::Extra(key) => ("also has the field", key),
        };
        Some(format!(", which {problem} `{}`", self.label_text(key)))
    }

    fn label_text(&self, key: u32) -> String {
        let mut label = Text::default();
        label.push_label(&text::shorten(self.tables.key_name(key), 40));
        label.to_string()
    }

    /// The failure for a value that passes the test, and yet can be in no member of the target.
    #[cold]
    pub(super) fn blame_misfit(&mut self, value: Value, target: Target, site: u32) -> Failure {
        if !self.test(value, target) {
            return self.blame(value, target, site);
        }
        self.cast_failure(&Path::default(), value, target, site, "")
    }

    fn cast_failure(&mut self, path: &Path, value: Value, target: Target, site: u32, detail: &str) -> Failure {
        let present = match self.view(target).absent {
            true => self.types.difference(self.type_of(target), Type::ABSENT),
            false => self.type_of(target),
        };
        let expected = text::shorten(&self.types.show(present), MAX_TYPE_BYTES);
        let shown = self.shortened(value);
        let path = (!path.0.is_empty()).then(|| self.show_path(path));
        let place = path.as_ref().map(|path| format!(" at {path}")).unwrap_or_default();
        let failure = Failure::new(FailureKind::Cast, format!("expected {expected}{place}, found {shown}{detail}"));
        Failure { site, expected: Some(expected), path, ..failure.with_value(shown) }
    }

    fn show_path(&self, path: &Path) -> String {
        let mut shown = String::new();
        let skipped = MAX_SEGMENTS / 2..path.0.len().saturating_sub(MAX_SEGMENTS / 2);
        for (index, segment) in path.0.iter().enumerate() {
            _ = match *segment {
                _ if index == skipped.start && !skipped.is_empty() => write!(shown, " ({} more) ", skipped.len()),
                _ if skipped.contains(&index) => Ok(()),
                Segment::Field(tuple, field) if tuple.kind() == kind::TUPLE => write!(shown, ".{field}"),
                Segment::Field(record, field) => {
                    write!(shown, ".{}", self.label_text(self.tables.shape_keys(record.payload())[field]))
                }
                Segment::List { tails, head } => write!(shown, "[{tails}{}]", if head { "" } else { ".." }),
                Segment::Inside(_, Place::Element(index)) => write!(shown, ".({index})"),
                Segment::Inside(_, Place::Key) => write!(shown, "{{a key}}"),
                Segment::Inside(map, Place::Value(entry)) => {
                    write!(shown, "{{{}}}", self.shortened(maps::key_at(map, entry)))
                }
            };
        }
        shown
    }
}

/// A shortest path to an object inside a value. Finding it now spares every cast that succeeds from keeping track.
fn path_between(whole: Value, object: Value) -> Path {
    let mut reached_from: FxHashMap<Value, (Value, Segment)> = FxHashMap::default();
    let mut queue = VecDeque::from([whole]);
    while let Some(value) = queue.pop_front().filter(|value| *value != object) {
        let mut reach = |part: Value, segment: Segment| {
            if part.is_object() && part != whole && !reached_from.contains_key(&part) {
                reached_from.insert(part, (value, segment));
                queue.push_back(part);
            }
        };
        match value.kind() {
            kind::TUPLE | kind::CONS | kind::RECORD => {
                value.fields().iter().enumerate().for_each(|(index, part)| reach(*part, field_segment(value, index)));
            }
            kind::ARRAY => {
                (0..value.length())
                    .for_each(|index| reach(value.field(1 + index), Segment::Inside(value, Place::Element(index))));
            }
            kind::MAP => maps::entries(value).for_each(|entry| {
                reach(maps::key_at(value, entry), Segment::Inside(value, Place::Key));
                reach(maps::value_at(value, entry), Segment::Inside(value, Place::Value(entry)));
            }),
            _ => {}
        }
    }
    let backwards: Vec<_> =
        std::iter::successors(reached_from.get(&object), |step| reached_from.get(&step.0)).collect();
    let mut path = Path::default();
    backwards.iter().rev().for_each(|step| path.push(step.1));
    path
}

//! Finds a value of a type, to show in an error.

use crate::node::{Family, Row};
use crate::print::quoted;
use crate::{Atom, Label, Members, RecordClause, Type, Types, View};

/// How many types the search may visit. A larger value would not be read.
const FUEL: u32 = 500;

impl Types {
    /// A small value of `t` as a program would write it. `None` if there is none, or none that can be written.
    pub fn witness(&mut self, t: Type) -> Option<String> {
        Some(Search { types: self, open: Vec::new(), fuel: FUEL }.value(t)?.written())
    }
}

enum Value {
    Plain(String),
    /// Heads, and a tail that is no cell.
    Cells(Vec<String>, String),
}

impl Value {
    fn written(self) -> String {
        match self {
            Value::Plain(text) => text,
            Value::Cells(heads, tail) if tail == "[]" => format!("[{}]", heads.join(", ")),
            Value::Cells(heads, tail) => format!("({} :: {tail})", heads.join(" :: ")),
        }
    }
}

struct Search<'a> {
    types: &'a mut Types,
    open: Vec<Type>,
    fuel: u32,
}

impl Search<'_> {
    fn value(&mut self, t: Type) -> Option<Value> {
        self.fuel = self.fuel.checked_sub(1)?;
        if self.open.contains(&t) {
            return None;
        }
        let view = self.types.view(t);
        self.open.push(t);
        let value = self.scalar(&view).map(Value::Plain).or_else(|| self.cell(&view)).or_else(|| {
            let text = self.tuple(&view).or_else(|| view.records.iter().find_map(|record| self.record(record)));
            text.or_else(|| opaque(&view).map(str::to_owned)).map(Value::Plain)
        });
        self.open.pop();
        value
    }

    fn scalar(&self, view: &View) -> Option<String> {
        let types = &*self.types;
        let int = view.ints.iter().map(|range| 0.clamp(range.0, range.1)).min_by_key(|&n| (n.abs(), n < 0));
        let string = || match &view.strings {
            Members::Only(listed) => listed.first().map(|&id| types.string_text(id).to_owned()),
            all => (0..).map(|n| "a".repeat(n)).find(|text| types.find_string(text).is_none_or(|id| all.contains(&id))),
        };
        let atom = || match (0..types.atom_count()).map(Atom::from_index).find(|atom| view.atoms.contains(atom))? {
            Atom::NIL => Some("[]".to_owned()),
            atom => Some(types.atom_name(atom).to_owned()),
        };
        let char = || {
            let nearest = view.chars.iter().map(|range| u32::from('a').clamp(range.0, range.1));
            char::from_u32(nearest.min_by_key(|code| code.abs_diff('a'.into()))?)
        };
        int.map(|n| n.to_string())
            .or_else(|| Some(quoted(&string()?, '"')))
            .or_else(atom)
            .or_else(|| view.float.then(|| "0.0".into()))
            .or_else(|| Some(quoted(&char()?.to_string(), '\'')))
    }

    fn cell(&mut self, view: &View) -> Option<Value> {
        view.cells.iter().find_map(|&(head, tail)| {
            let head = self.value(head)?.written();
            let tail = if self.types.is_subtype(Type::NIL, tail) { Type::NIL } else { tail };
            Some(match self.value(tail)? {
                Value::Plain(tail) => Value::Cells(vec![head], tail),
                Value::Cells(heads, tail) => Value::Cells([head].into_iter().chain(heads).collect(), tail),
            })
        })
    }

    fn tuple(&mut self, view: &View) -> Option<String> {
        let unnamed = (2..).find(|length| !view.tuples.contains_key(length)).filter(|_| view.other_tuples);
        let unnamed = unnamed.map(|length| vec![Type::ANY; length]);
        view.tuples.values().flatten().chain(&unnamed).find_map(|elements| {
            let elements: Option<Vec<String>> = elements.iter().map(|&t| Some(self.value(t)?.written())).collect();
            Some(format!("({})", elements?.join(", ")))
        })
    }

    fn record(&mut self, clause: &RecordClause) -> Option<String> {
        let mut rest = self.types.record(&clause.positive.fields, clause.positive.open);
        for negative in &clause.negative {
            let negative = self.types.record(&negative.fields, negative.open);
            rest = self.types.subtract(rest, negative);
        }
        // Narrow one field after another to what is still possible, so that the negatives cannot match.
        let named = clause.negative.iter().chain([&clause.positive]).flat_map(|record| &record.fields);
        let mut labels: Vec<Label> = named.map(|field| field.0).collect();
        labels.sort_by_key(|&label| self.types.label_name(label));
        labels.dedup();
        let mut fields = Vec::new();
        let mut chosen = Vec::new();
        for &label in &labels {
            let mut field = self.types.field(rest, label);
            if self.types.is_subtype(Type::ABSENT, field) {
                field = Type::ABSENT;
            } else {
                for cut in clause.negative.iter().flat_map(|negative| &negative.fields).filter(|cut| cut.0 == label) {
                    let outside = self.types.difference(field, cut.1);
                    field = if self.types.is_empty(outside) { field } else { outside };
                }
                let value = self.value(field)?.written();
                fields.push(format!("{} = {value}", self.types.label_name(label)));
            }
            let narrowed = self.types.product_type(Family::Record, Row { fields: vec![(label.0, field)], open: true });
            rest = self.types.meet(rest, narrowed);
            chosen.push((label, field));
        }
        let exact = self.types.record(&chosen, false);
        if !self.types.is_subtype(exact, rest) {
            let is_free = |name: &String| labels.iter().all(|&label| self.types.label_name(label) != name);
            fields.push(format!("{} = 0", (0..).map(|n| format!("other{}", "_".repeat(n))).find(is_free)?));
        }
        Some(format!("{{{}}}", fields.join(", ")))
    }
}

fn opaque(view: &View) -> Option<&'static str> {
    let kinds = [
        (!view.functions.is_empty(), "(fun _ -> magic)"),
        (!view.arrays.is_empty(), "[| |]"),
        (!view.maps.is_empty(), "(Map.create ())"),
    ];
    kinds.into_iter().find(|kind| kind.0).map(|kind| kind.1)
}

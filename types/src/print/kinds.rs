//! How each kind of type is spelled.

use super::{Printer, Text, quoted};
use crate::node::{Base, Bits, ClauseId, Family, Leaf, Node, Product, RangesId, Shape, ShapeId};
use crate::ranges::Range;
use crate::{Atom, Label, Members, StringId, Type, boolean::Operation};

/// Looking for arrows that the others imply is exponential at worst, so it is done only for this many.
const MOST_ARROWS_COMPARED: usize = 24;

impl Printer<'_> {
    pub(super) fn base_members(&mut self, leaf: Leaf) -> Vec<Text> {
        let named = |bit, name| leaf.bits.has(bit).then(|| Text::tight(name));
        let mut members = self.base(leaf, Base::Int, "Int");
        members.extend(named(Bits::FLOAT, "Float"));
        for (base, name) in [(Base::Char, "Char"), (Base::String, "String"), (Base::Atom, "Atom")] {
            members.append(&mut self.base(leaf, base, name));
        }
        let others = [(Bits::BUILDER, "Builder"), (Bits::ABSENT, "Absent"), (Bits::REFUSE, "Refuse")];
        members.extend(others.into_iter().filter_map(|(bit, name)| named(bit, name)));
        members
    }

    /// A set by its members, or as the whole kind without the others, whichever is shorter.
    fn base(&mut self, leaf: Leaf, base: Base, whole: &str) -> Vec<Text> {
        let own = leaf.base(base);
        let all = self.types.widest_leaf(base.whole()).base(base);
        let others = self.types.combine_ranges(Operation::Difference, all, own);
        let length = |id| match base {
            Base::Int if id == others && self.types.ranges(id).iter().any(|range| range.0 != range.1) => i64::MAX,
            Base::Int => self.types.ranges(id).len() as i64,
            _ => self.types.ranges(id).iter().map(|range| range.1 - range.0 + 1).sum(),
        };
        if length(own) <= length(others) {
            return self.values(base, own);
        }
        vec![Text::tight(whole).without(Text::union(self.values(base, others)))]
    }

    fn values(&self, base: Base, id: RangesId) -> Vec<Text> {
        let ranges = self.types.ranges(id);
        let each = ranges.iter().flat_map(|range| range.0 as u32..=range.1 as u32);
        let texts: Vec<String> = match base {
            Base::Int => ranges.iter().copied().map(interval).collect(),
            Base::Char => each.filter_map(char::from_u32).map(|value| quoted(&value.to_string(), '\'')).collect(),
            Base::String => each.map(|index| quoted(self.types.string_text(StringId(index)), '"')).collect(),
            Base::Atom => {
                let atoms = Members::Only(each.clone().map(Atom).collect());
                let has_bool = atoms.contains(&Atom::FALSE) && atoms.contains(&Atom::TRUE);
                let name = |atom| match atom {
                    Atom::TRUE if has_bool => "Bool".into(),
                    Atom::UNIT => "Unit".into(),
                    _ => capitalised(self.types.atom_name(atom)),
                };
                each.map(Atom).skip(usize::from(has_bool)).map(name).collect()
            }
        };
        texts.into_iter().map(Text::tight).collect()
    }

    pub(super) fn clause_members(&mut self, leaf: Leaf) -> Vec<Text> {
        let mut members = Vec::new();
        for family in Family::ALL {
            for &id in self.types.clauses(leaf.family(family)).clone().iter() {
                let alone = self.types.clause_type(id);
                if !self.types.is_always_within(alone, Type::EMPTY) {
                    members.push(self.clause(id));
                }
            }
        }
        members
    }

    fn clause(&mut self, id: ClauseId) -> Text {
        let clause = self.types.clause(id);
        let positive = match clause.family {
            Family::Tuple if clause.positive.is_empty() => Text::tight("Tuple"),
            Family::Tuple | Family::Cons | Family::Record => {
                let row = self.types.meet_products(clause.family, &clause.positive, crate::Types::simplified);
                self.product(clause.family, &row.into_product())
            }
            Family::Function => {
                let arrows = self.types.clause_arrows(id);
                self.function(arrows)
            }
            Family::Array if clause.positive.is_empty() => Text::tight("Array(?)"),
            Family::Map if clause.positive.is_empty() => Text::tight("Map(?, ?)"),
            family => Text::intersection(clause.positive.iter().map(|&shape| self.shape(family, shape)).collect()),
        };
        clause.negative.iter().fold(positive, |text, &shape| {
            let negative = self.types.built_type(clause.family, crate::build::Built::Shape(shape));
            let named = self.find_alias(negative).map(|index| self.alias(index));
            text.without(named.unwrap_or_else(|| self.shape(clause.family, shape)))
        })
    }

    fn shape(&mut self, family: Family, id: ShapeId) -> Text {
        match self.types.shape(id).clone() {
            Shape::Product(product) => self.product(family, &product),
            Shape::Function(arrows) => {
                let arrows = arrows.iter().map(|&arrow| (self.types.written_domain(arrow), arrow.result)).collect();
                self.function(arrows)
            }
            Shape::Container(inner) => {
                let parameters: Vec<Type> =
                    inner.bounds.iter().map(|pair| self.types.between(pair.0, pair.1)).collect();
                self.applied(if family == Family::Array { "Array" } else { "Map" }, &parameters)
            }
        }
    }

    fn product(&mut self, family: Family, product: &Product) -> Text {
        match family {
            Family::Cons => self.cells(product),
            Family::Record => self.record(product),
            _ => {
                let elements: Vec<Text> = product.fields.iter().map(|field| self.component(field.1)).collect();
                let close = if elements.len() < 2 { ",)" } else { ")" };
                Text::enclosed("(", elements, close)
            }
        }
    }

    fn cells(&mut self, first: &Product) -> Text {
        let mut heads = vec![self.component(first.get(0))];
        let mut tail = first.get(1);
        // An inhabited chain of single cells cannot be a cycle.
        while let Some(cell) = self.single_cell(tail)
            && !self.types.is_empty(tail)
            && self.find_alias(tail).is_none()
        {
            heads.push(self.component(cell.get(0)));
            tail = cell.get(1);
        }
        if tail == Type::NIL { Text::enclosed("[", heads, "]") } else { Text::cells(heads, self.component(tail)) }
    }

    fn single_cell(&self, t: Type) -> Option<Product> {
        let Node::Leaf(leaf) = self.types.node(t) else { return None };
        let [id] = self.types.clauses(leaf.family(Family::Cons))[..] else { return None };
        self.types.plain_product(id).filter(|_| self.types.size(t) == 1).cloned()
    }

    fn record(&mut self, product: &Product) -> Text {
        let mut fields = product.fields.to_vec();
        fields.sort_by_key(|field| self.types.label_name(Label(field.0)));
        let mut written = Vec::new();
        for (key, field) in fields {
            let sign = if self.types.is_disjoint(field, Type::ABSENT) { "=" } else { "=?" };
            let present = self.types.intersection(field, Type::ANY);
            let present = self.component(present).text;
            written.push(Text::tight(format!("{} {sign} {present}", self.types.label_name(Label(key)))));
        }
        let close = if !product.open {
            "}"
        } else if written.is_empty() {
            "..}"
        } else {
            " ..}"
        };
        Text::enclosed("{", written, close)
    }

    fn function(&mut self, mut arrows: Vec<(Type, Type)>) -> Text {
        if arrows.is_empty() {
            return Text::tight("Function");
        }
        self.drop_implied(&mut arrows);
        let mut merged: Vec<(Type, Type)> = Vec::new();
        for (domain, result) in arrows {
            if let Some(same) = merged.iter_mut().find(|arrow| self.types.is_equivalent(arrow.1, result)) {
                same.0 = self.types.union(same.0, domain);
            } else if let Some(same) = merged.iter_mut().find(|arrow| arrow.0 == domain) {
                same.1 = self.types.intersection(same.1, result);
            } else {
                merged.push((domain, result));
            }
        }
        self.drop_implied(&mut merged);
        // The cases that a function tests for read best before the one for everything else.
        merged.sort_by_cached_key(|&(domain, _)| {
            let leaf = self.types.widest_leaf(domain);
            (self.is_mostly_everything(leaf), self.types.is_gradual(domain))
        });
        let arrows = merged.into_iter().map(|(domain, result)| self.component(domain).arrow(self.component(result)));
        Text::intersection(arrows.collect())
    }

    fn drop_implied(&mut self, arrows: &mut Vec<(Type, Type)>) {
        if arrows.len() > MOST_ARROWS_COMPARED {
            return;
        }
        for index in (0..arrows.len()).rev() {
            let candidate = arrows.remove(index);
            let others = arrows.iter().fold(Type::FUNCTION, |all, arrow| {
                let arrow = self.types.arrow(arrow.0, arrow.1);
                self.types.meet(all, arrow)
            });
            let alone = self.types.arrow(candidate.0, candidate.1);
            if arrows.is_empty() || !self.types.is_below(others, alone) {
                arrows.insert(index, candidate);
            }
        }
    }
}

fn interval((low, high): Range) -> String {
    let end = |value: i64, limit| if value == limit { "*".into() } else { value.to_string() };
    if low == high { low.to_string() } else { format!("{}--{}", end(low, Type::MIN_INT), end(high, Type::MAX_INT)) }
}

fn capitalised(name: &str) -> String {
    let mut characters = name.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

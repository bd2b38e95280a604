//! Writes types for people to read, in a form that the parser reads back as the same type.

mod kinds;
mod text;

use crate::boolean::Operation;
use crate::names::Alias;
use crate::node::{Base, Family, Leaf, Node};
use crate::ranges::UNNAMED;
use crate::{Type, TypeVariable, Types};
use rustc_hash::FxHashMap;
use text::Text;
pub(crate) use text::quoted;

/// A text longer than this is not repeated, but named.
const LONGEST_REPEATED: usize = 120;
/// Components past this depth, or after this many, are written as `...`, which does not read back.
const DEEPEST: usize = 40;
const MOST_COMPONENTS: usize = 20_000;
/// After this many steps, no more aliases are looked for by meaning.
const MOST_STEPS: u64 = 5_000_000;
/// How far out a cycle is looked for by meaning, and not only by handle.
const LONGEST_INEXACT_CYCLE: usize = 6;

impl Types {
    pub fn show(&mut self, t: Type) -> String {
        self.bounded(|types| types.write(t)).unwrap_or_else(|_| "...".to_owned())
    }

    fn write(&mut self, t: Type) -> String {
        let aliases = self.usable_aliases();
        let last_step = self.steps() + MOST_STEPS;
        let (open, names, written, definitions) = Default::default();
        let mut printer = Printer { types: self, aliases, open, names, written, definitions, last_name: 0, last_step };
        let body = printer.component(t).text;
        if printer.definitions.is_empty() {
            body
        } else {
            format!("{body} where {}", printer.definitions.join(" and "))
        }
    }

    /// The aliases that say more than a built-in name, and whose own name was not given to another type since.
    fn usable_aliases(&self) -> Vec<(Type, Alias)> {
        let plain = self.names.aliases.iter().filter(|(_, alias)| alias.arguments.is_empty());
        let latest: FxHashMap<&str, Type> = plain.map(|(&t, alias)| (&*alias.name, t)).collect();
        let is_usable = |&(&t, alias): &(&Type, &Alias)| {
            let is_built_in = self.arena.node_ids.get(&self.node(t)).is_some_and(|&same| same <= Type::BOOL);
            !is_built_in && (!alias.arguments.is_empty() || latest[&*alias.name] == t)
        };
        self.names.aliases.iter().filter(is_usable).map(|(&t, alias)| (t, alias.clone())).collect()
    }
}

struct Printer<'a> {
    types: &'a mut Types,
    aliases: Vec<(Type, Alias)>,
    /// The components being written, outermost first.
    open: Vec<Type>,
    names: FxHashMap<Type, String>,
    written: FxHashMap<Type, Text>,
    definitions: Vec<String>,
    last_name: usize,
    last_step: u64,
}

impl Printer<'_> {
    /// A whole type, or one under a constructor, where a cycle may close.
    fn component(&mut self, t: Type) -> Text {
        if let Some(text) = self.written.get(&t).cloned() {
            return if text.text.len() > LONGEST_REPEATED { self.define(t, text) } else { text };
        }
        // Simplifying can make new handles without end, but only finitely many meanings.
        let mut nearest = self.open.iter().rev().take(LONGEST_INEXACT_CYCLE).copied();
        let same = self.open.contains(&t).then_some(t).or_else(|| {
            nearest.find(|&outer| !self.types.plainly_disjoint(outer, t) && self.types.is_equivalent(outer, t))
        });
        if let Some(outer) = same {
            return self.name(outer);
        }
        if self.open.len() >= DEEPEST || self.written.len() >= MOST_COMPONENTS {
            return Text::tight("...");
        }
        self.open.push(t);
        let text = self.part(t);
        self.open.pop();
        if self.names.contains_key(&t) {
            return self.define(t, text);
        }
        self.written.insert(t, text.clone());
        text
    }

    fn define(&mut self, t: Type, body: Text) -> Text {
        let name = self.name(t);
        self.definitions.push(format!("{} = {}", name.text, body.text));
        self.written.insert(t, name.clone());
        name
    }

    fn name(&mut self, t: Type) -> Text {
        while !self.names.contains_key(&t) {
            let name =
                ["X", "Y", "Z"].get(self.last_name).map_or(format!("X{}", self.last_name + 1), |&name| name.into());
            self.last_name += 1;
            let mut atoms =
                (0..self.types.atom_count()).map(|index| self.types.atom_name(crate::Atom::from_index(index)));
            let is_taken = self.types.names.aliases.values().any(|alias| *alias.name == name)
                || atoms.any(|atom| atom.eq_ignore_ascii_case(&name));
            if !is_taken {
                self.names.insert(t, name);
            }
        }
        Text::tight(&self.names[&t])
    }

    fn part(&mut self, t: Type) -> Text {
        if let Some(index) = self.find_alias(t) {
            return self.alias(index);
        }
        match self.types.node(t) {
            Node::Gradual { lower, upper } => {
                let mut members = self.nonempty(lower);
                members.push(self.restricted(Text::tight("?"), upper, lower));
                Text::union(members)
            }
            Node::Branch { variable, inside, outside } => self.branch(variable, inside, outside),
            Node::Leaf(leaf) if self.is_mostly_everything(leaf) => {
                let outside = self.types.difference(t, Type::ANY);
                let mut members = vec![self.restricted(Text::tight("Any"), t, Type::EMPTY)];
                members.extend(self.nonempty(outside));
                Text::union(members)
            }
            Node::Leaf(_) => self.union(t),
            Node::Pending => Text::tight("Empty"),
        }
    }

    fn nonempty(&mut self, t: Type) -> Vec<Text> {
        if t == Type::EMPTY { Vec::new() } else { vec![self.part(t)] }
    }

    /// Such a type came from a negation, since a program cannot list the atoms that it has not declared.
    fn is_mostly_everything(&self, leaf: Leaf) -> bool {
        leaf.bits.has(crate::node::Bits::BUILDER)
            && self.types.ranges(leaf.base(Base::Atom)).last().is_some_and(|range| range.1 == UNNAMED)
    }

    /// `subject & within`, which is only needed outside `elsewhere`.
    fn restricted(&mut self, subject: Text, within: Type, elsewhere: Type) -> Text {
        if matches!(self.types.node(within), Node::Leaf(leaf) if self.is_mostly_everything(leaf)) {
            let lacking = self.negated_alias(within).unwrap_or_else(|| self.types.negation(within));
            return subject.without(self.part(lacking));
        }
        let mut needed = self.types.members(within);
        let count = needed.len();
        needed.retain(|&member| !self.types.is_below(member, elsewhere));
        let needed = if needed.len() == count { within } else { self.types.union_all(&needed) };
        let needed = self.part(needed);
        match needed.text.strip_prefix("~'") {
            Some(name) if !name.contains(' ') => subject.without(Text::tight(format!("'{name}"))),
            _ => Text::intersection(vec![subject, needed]),
        }
    }

    /// The alias that `t` was made from by negation. Negating it back may take exponential time.
    fn negated_alias(&self, t: Type) -> Option<Type> {
        let mut named = self.aliases.iter().map(|entry| entry.0).filter(|&named| !self.types.is_gradual(named));
        named.find(|&named| self.types.caches.simplified.get(&(Operation::Difference, Type::ANY, named)) == Some(&t))
    }

    fn branch(&mut self, variable: TypeVariable, inside: Type, outside: Type) -> Text {
        let name = Text::tight(format!("'{}", self.types.variable_name(variable)));
        let always = self.types.intersection(inside, outside);
        let mut members = Vec::new();
        if !self.types.is_below(inside, outside) {
            members.push(self.restricted(name.clone(), inside, always));
        }
        if !self.types.is_below(outside, inside) {
            members.push(self.part(outside).without(name));
        }
        members.extend(self.nonempty(always));
        Text::union(members)
    }

    /// A type that has grown too large to be read is not compared with every alias.
    fn searched_aliases(&self) -> usize {
        if self.written.len() * self.aliases.len() > MOST_COMPONENTS || self.is_out_of_steps() {
            0
        } else {
            self.aliases.len()
        }
    }

    fn is_out_of_steps(&self) -> bool {
        self.types.steps() > self.last_step
    }

    fn find_alias(&mut self, t: Type) -> Option<usize> {
        let exact = self.aliases.iter().position(|entry| entry.0 == t);
        let searched = self.searched_aliases();
        let found = exact.or_else(|| {
            let mut named = self.aliases[..searched].iter().map(|entry| entry.0);
            named.position(|named| !self.types.plainly_disjoint(named, t) && self.types.is_equivalent(named, t))
        })?;
        // `Same(Int)` for `Int`, or `Optional(T)` for a `T` that holds `Nil`, would have to be written inside itself.
        let arguments = &self.aliases[found].1.arguments;
        (!arguments.iter().any(|&argument| self.types.is_equivalent(argument, t))).then_some(found)
    }

    fn alias(&mut self, index: usize) -> Text {
        let Alias { name, arguments } = self.aliases[index].1.clone();
        if arguments.is_empty() { Text::tight(name) } else { self.applied(&name, &arguments) }
    }

    fn applied(&mut self, name: &str, arguments: &[Type]) -> Text {
        let arguments = arguments.iter().map(|&argument| self.component(argument)).collect();
        Text::enclosed(&format!("{name}("), arguments, ")")
    }

    /// A leaf as the aliases and lists that it contains, and then whatever they leave.
    fn union(&mut self, t: Type) -> Text {
        if let Some(element) = self.types.as_list(t) {
            return self.applied("List", &[element]);
        }
        let leaf = self.types.widest_leaf(t);
        let mut candidates: Vec<(Type, Option<usize>)> = Vec::new();
        for (index, (named, alias)) in self.aliases[..self.searched_aliases()].iter().enumerate() {
            candidates.extend(alias.arguments.is_empty().then_some((*named, Some(index))));
        }
        for &id in self.types.clauses(leaf.family(Family::Cons)).iter() {
            let tail = self.types.plain_product(id).map(|cell| cell.get(1));
            candidates.extend(tail.filter(|&tail| self.types.as_list(tail).is_some()).map(|list| (list, None)));
        }
        candidates.retain(|&(named, _)| {
            matches!(self.types.node(named), Node::Leaf(_))
                && !self.types.plainly_disjoint(named, t)
                && self.types.is_below(named, t)
        });
        candidates.sort_by_key(|&(named, _)| std::cmp::Reverse(self.types.size(named)));

        let mut rest = if candidates.is_empty() { Vec::new() } else { self.types.members(t) };
        let mut named_members = Vec::new();
        for (named, alias) in candidates {
            let before = rest.len();
            rest.retain(|&member| self.is_out_of_steps() || !self.types.is_below(member, named));
            if rest.len() < before {
                named_members.push(match alias {
                    Some(index) => self.alias(index),
                    None => self.union(named),
                });
            }
        }
        let rest = match named_members.is_empty() {
            true => t,
            false => rest.into_iter().fold(Type::EMPTY, |all, member| self.types.join(all, member)),
        };
        let leaf = self.types.widest_leaf(rest);
        let mut members = self.base_members(leaf);
        members.append(&mut named_members);
        members.append(&mut self.clause_members(leaf));
        Text::union(members)
    }
}

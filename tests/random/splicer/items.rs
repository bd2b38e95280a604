//! Edits of whole items.

use super::corpus::Entry;
use super::outline::{Item, ItemKind, Outline, replaced};
use super::{Editor, words};
use crate::sample::{self, FILE_MARK, FOLDER};
use std::collections::HashSet;

/// A program up to this size is taken whole.
const WHOLE_BYTES: usize = 420;

/// A few items of a long program, with the definitions that they need and some of the steps that use those.
pub fn excerpt(entry: &Entry, random: &mut fastrand::Rng) -> String {
    let items = &entry.outline.items;
    if entry.program.len() <= WHOLE_BYTES || entry.program.contains(FILE_MARK) {
        return entry.program.clone();
    }
    let last = random.usize(..items.len()).max(random.usize(..items.len()));
    let mut needed = HashSet::new();
    let mut kept = Vec::new();
    for item in items[..=last].iter().rev() {
        let text = &entry.program[item.range.clone()];
        let is_needed = match item.kind {
            _ if kept.is_empty() => true,
            ItemKind::Expression => !text.starts_with("print") && random.bool(),
            _ => text.starts_with("atom") || item.names.iter().any(|name| needed.contains(&name[..])),
        };
        if is_needed {
            needed.extend(words(text));
            kept.push(text);
        }
    }
    kept.into_iter().rev().collect()
}

/// Drops the item of the main file at an offset, and those that mention what it defines.
pub fn without_item_at(program: &str, offset: usize) -> String {
    let text = sample::files(program)[0].1;
    let mut lost: Vec<String> = Vec::new();
    let mut kept = String::new();
    for item in Outline::of(text).items {
        let own = &text[item.range.clone()];
        match item.range.contains(&offset) || words(own).any(|word| lost.iter().any(|name| name == word)) {
            true => lost.extend(item.names),
            false => kept += own,
        }
    }
    sample::with_file(program, 0, &kept)
}

impl<'a> Editor<'a> {
    pub(super) fn edit_items(&mut self) -> Option<String> {
        let outline = self.outline;
        let item = self.pick(&outline.items)?;
        let own = self.item_text(item);
        let later = self.pick(outline.items.iter().filter(|other| other.range.start >= item.range.start))?;
        let after = later.range.end..later.range.end;
        match self.random.u32(..100) {
            0..12 => self.replace(&after, own),
            12..20 => self.replace(&item.range, ""),
            20..28 => Some(replaced(&self.replace(&after, own)?, item.range.clone(), "")),
            28..40 => {
                let (text, donor) = self.donor(30);
                let taken = self.pick(&donor.items)?;
                let new = self.transplanted(text, donor, &taken.range, outline.scope)?;
                Some(format!("{}{new}", self.text))
            }
            40..65 => {
                let template = self.among(&["print %call\n", "print %call\n", "print %name\n", "print %graft\n"]);
                Some(self.text.to_owned() + &self.expand(template, "", outline.scope)?)
            }
            65..78 => self.join_functions(),
            78..84 => {
                let is_plain = item.kind == ItemKind::Value && !own.starts_with("let mut");
                self.replace(&item.range, &own.replacen("let ", "let mut ", is_plain.then_some(1)?))
            }
            _ => self.make_local(item),
        }
    }

    fn item_text(&self, item: &Item) -> &'a str {
        &self.text[item.range.clone()]
    }

    /// Makes one `let rec` of two functions, in either order.
    fn join_functions(&mut self) -> Option<String> {
        let functions = self.outline.items.iter().filter(|item| item.kind == ItemKind::Function);
        let first = self.pick(functions.clone())?;
        let members = |item| self.item_text(item).trim_start_matches("let ").trim_start_matches("rec ");
        let mut group = vec![members(first)];
        let second = functions.clone().find(|other| other.range.start > first.range.start);
        group.extend(second.map(members));
        self.random.shuffle(&mut group);
        let text = self.replace(&second.unwrap_or(first).range, &format!("let rec {}", group.join("and ")))?;
        Some(if second.is_some() { replaced(&text, first.range.clone(), "") } else { text })
    }

    /// Puts the items from `first` on inside a function, where variables are no longer global.
    fn make_local(&mut self, first: &Item) -> Option<String> {
        let mut body = String::new();
        for item in self.outline.items.iter().filter(|item| item.range.start >= first.range.start) {
            let own = self.item_text(item).trim_end().replace('\n', "\n  ");
            body += &match item.kind {
                ItemKind::Declaration => return None,
                ItemKind::Expression => format!("  ({own});\n"),
                ItemKind::Function | ItemKind::Value => format!("  {own} in\n"),
            };
        }
        let name = self.new_name("main");
        let parameter = self.among(&["()", "given", "(given : 'a)", "(given : Unit | Int)"]);
        let call = self.among(&["%it ()", "opaque %it ()", "%it (); %it ()"]).replace("%it", &name);
        self.replace(&(first.range.start..self.text.len()), &format!("let {name} {parameter} =\n{body}  ()\n{call}\n"))
    }

    /// Moves the first items into a module, which the rest imports under two names.
    pub(super) fn split_off_module(&mut self) -> Option<String> {
        let outline = self.outline;
        let boundary = self.pick(outline.items.iter().skip(1))?.range.start;
        let is_imported = |(range, variable): &&(std::ops::Range<usize>, usize)| {
            range.start >= boundary && outline.variables[*variable].position < boundary
        };
        let mut starts: Vec<usize> = outline.uses.iter().filter(is_imported).map(|used| used.0.start).collect();
        starts.sort_unstable();
        let mut rest = self.text[boundary..].to_owned();
        starts.iter().rev().for_each(|start| rest.insert_str(start - boundary, self.among(&["Part.", "Twin."])));
        let shared =
            outline.items.iter().filter(|item| item.kind == ItemKind::Declaration && item.range.start < boundary);
        let declarations: String = shared.map(|item| self.item_text(item)).collect();
        let path = self.among(&["part.wr", "./part.wr", &format!("../{FOLDER}/part.wr")]).to_owned();
        let module = &self.text[..boundary];
        Some(format!("import part\nimport \"{path}\" as Twin\n{declarations}{rest}{FILE_MARK}part.wr\n{module}"))
    }
}

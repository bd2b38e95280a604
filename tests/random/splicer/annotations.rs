//! Edits of types.

use super::outline::{Form, Site, replaced};
use super::{Editor, words};

const SIMPLE: [&str; 20] = [
    "?", "?", "?", "?", "Any", "Any", "Any", "Int", "Int", "String", "String", "Float", "Bool", "Nil", "'a", "'a",
    "'b", "Empty", "0--9", "Unit",
];
pub(super) const TESTABLE: [&str; 13] = [
    "Int",
    "Int",
    "String",
    "Float",
    "Bool",
    "Nil",
    "0--9",
    "Function",
    "Array(?)",
    "Map(?, ?)",
    "(Any, Any)",
    "{..}",
    "(Int | Float)",
];
/// `$` is a type and `#` another.
const BUILT: [&str; 9] =
    ["Array($)", "Array($)", "List($)", "Map($, #)", "($ -> #)", "($ -> #)", "($, #)", "($ | #)", "{value = $ ..}"];
const COMBINED: [&str; 8] = ["($ | #)", "($ | #)", "($ | #)", "(# | $)", "(# | $)", "($ & #)", "($ & #)", "($ \\ #)"];
/// These hold about the same values as `$`.
const RESPELLED: [&str; 12] = [
    "($ & ?)",
    "($ & ?)",
    "($ | ?)",
    "($ & 'a)",
    "($ | 'a)",
    "(~(~$))",
    "($ | (Void where Void = (Void, #)))",
    "($ | ((#, Int) & (#, String)))",
    "(Same where Same = $)",
    "(($ & #) | ($ \\ #))",
    "($ | ($ & #))",
    "($ & ($ | #))",
];

impl Editor<'_> {
    pub(super) fn edit_annotation(&mut self) -> Option<String> {
        let outline = self.outline;
        match self.random.u32(..100) {
            0..8 => {
                let parameter = self.pick(&outline.bare_parameters)?;
                let stated = self.some_type();
                self.replace(parameter, &format!("({} : {stated})", &self.text[parameter.clone()]))
            }
            8..14 => {
                let sign = *self.pick(&outline.bare_definitions)?;
                let stated = self.some_type();
                self.replace(&(sign..sign), &format!(": {stated} "))
            }
            14..22 => self.replace_everywhere(),
            22..25 => {
                let site = self.pick(&outline.types)?;
                let item = outline.items.iter().find(|item| item.range.contains(&site.range.start))?;
                let alias = self.new_name("Alias");
                let text = self.replace(&site.range, &alias)?;
                let declaration = format!("type {alias} = {}\n", self.source(site));
                Some(replaced(&text, item.range.start..item.range.start, &declaration))
            }
            _ => {
                // A type with parts has more ways to go wrong.
                let wants_parts = self.percent(60);
                let site = self.focused(&outline.types, |site| !wants_parts || !site.parts.is_empty())?;
                let new = if site.form == Form::Tested { self.among(&TESTABLE).into() } else { self.varied(site) };
                self.replace(&site.range, &new)
            }
        }
    }

    /// Gives every mention of a name, or most, the same new type.
    fn replace_everywhere(&mut self) -> Option<String> {
        let is_leaf = |site: &&Site| site.parts.is_empty() && site.form != Form::Tested;
        let leaves = self.outline.types.iter().filter(is_leaf);
        let chosen = self.pick(leaves.clone())?;
        let new = self.varied(chosen);
        let mut sites: Vec<&Site> = leaves.filter(|site| self.source(site) == self.source(chosen)).collect();
        sites.sort_by_key(|site| site.range.start);
        sites.retain(|_| self.percent(90));
        Some(sites.iter().rfold(self.text.into(), |text, site| replaced(&text, site.range.clone(), &new)))
    }

    fn varied(&mut self, site: &Site) -> String {
        let own = self.source(site);
        match self.random.u32(..100) {
            0..15 => self.among(&SIMPLE).into(),
            15..25 => self.sibling(site),
            25..30 => self.some_type(),
            30..72 => {
                let first = if self.percent(50) { own.into() } else { self.sibling(site) };
                let second = self.sibling(site);
                fill(self.among(&COMBINED), &first, &second)
            }
            72..80 => {
                let other = self.some_type();
                fill(self.among(&COMBINED), own, &other)
            }
            _ => {
                let base = if self.percent(60) { own.into() } else { self.sibling(site) };
                fill(self.among(&RESPELLED), &base, self.among(&TESTABLE))
            }
        }
    }

    /// The same type but for some of its parts, or another simple one.
    fn sibling(&mut self, site: &Site) -> String {
        let is_inside = |part: &&Site| site.range.start <= part.range.start && part.range.end <= site.range.end;
        let mut leaves: Vec<&Site> =
            self.outline.types.iter().filter(is_inside).filter(|part| part.parts.is_empty()).collect();
        leaves.sort_by_key(|leaf| leaf.range.start);
        let changed = self.random.usize(..leaves.len().max(1));
        let mut text = self.source(site).to_owned();
        for (index, leaf) in leaves.iter().enumerate().rev() {
            if index == changed || self.percent(30) {
                let inside = leaf.range.start - site.range.start..leaf.range.end - site.range.start;
                let options: &[&str] = if self.percent(50) { &["?", "Any"] } else { &SIMPLE };
                text.replace_range(inside, self.among(options));
            }
        }
        text
    }

    /// In brackets if it needs them.
    pub(super) fn some_type(&mut self) -> String {
        let (text, outline) = self.donor(75);
        match self.pick(&outline.types) {
            Some(site) if self.percent(55) => enclosed(&text[site.range.clone()]),
            _ if self.percent(55) => self.among(&SIMPLE).into(),
            _ => fill(self.among(&BUILT), self.among(&SIMPLE), self.among(&SIMPLE)),
        }
    }
}

fn fill(template: &str, first: &str, second: &str) -> String {
    let part = |word| match word {
        "$" => enclosed(first),
        "#" => enclosed(second),
        _ => String::from(word),
    };
    words(template).map(part).collect()
}

fn enclosed(stated: &str) -> String {
    if stated.contains(' ') { format!("({stated})") } else { stated.into() }
}

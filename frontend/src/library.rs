//! The text of the embedded library, and an index that finds a definition without parsing its file.

use std::ops::Range;

/// Each module's name and text. `Prelude` is the top level, and a name that starts with `_` is the compiler's own.
pub const MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

pub(crate) const PRELUDE: &str = "Prelude";

pub(crate) fn find_module(name: &str) -> Option<usize> {
    MODULES.iter().position(|module| module.0 == name)
}

/// The names of the modules that a program can mention.
pub(crate) fn public_modules() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|module| module.0).filter(|name| *name != PRELUDE && !name.starts_with('_'))
}

/// Relies on the library's layout: an item, and each `and` of it, starts in the first column, and nothing else does.
#[derive(Debug, Default)]
pub(crate) struct Index {
    pub items: Vec<Range<usize>>,
    /// Each defined name with its item, in order. The library declares no atoms.
    pub names: Vec<(&'static str, usize)>,
}

impl Index {
    pub fn of(text: &'static str) -> Self {
        let mut index = Self::default();
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            let start = offset;
            offset += line.len();
            let Some((keyword, rest)) = line.split_once(' ').filter(|_| line.starts_with(char::is_lowercase)) else {
                continue;
            };
            if keyword != "and" {
                if let Some(last) = index.items.last_mut() {
                    last.end = start;
                }
                index.items.push(start..text.len());
            }
            let mut words = rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            let name = words.find(|word| !matches!(*word, "" | "rec" | "pure"));
            index.names.extend(name.map(|name| (name, index.items.len() - 1)));
        }
        index
    }
}

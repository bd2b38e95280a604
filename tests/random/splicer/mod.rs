//! Makes programs without knowing types: it edits the text of small programs, and keeps what the checker accepts.
//!
//! Say it picks `let first (a : Array(Int)) = a.(0)` and `print (first [|1|] + 1)` from the corpus. One edit makes the
//! annotation `Array(Int) | Array(?)`, which is accepted and kept. The next makes `a.(0)` into `"s"`, which is
//! rejected and undone. A third makes the argument `[|1.5|]`. So edits add up to programs that nobody foresaw.

mod annotations;
mod corpus;
mod expressions;
mod items;
pub mod outline;

use crate::properties::Checked;
use crate::sample::{self, FILE_MARK};
use outline::{ItemKind, Outline, Site};
use std::ops::Range;

/// No edit may take a program past this, since small programs compile fast and mostly run to their end.
const MOST_BYTES: usize = 1400;
/// How often the checker is asked before a start is given up.
const MOST_ATTEMPTS: usize = 14;

/// The accepted program of a seed. `announce` hears of each text before the checker sees it.
pub fn program(seed: u64, announce: &mut dyn FnMut(&str)) -> String {
    let random = &mut fastrand::Rng::with_seed(seed);
    let mut check = |program: &str| {
        announce(program);
        Checked::new(program)
    };
    loop {
        let mut program = start(random);
        let wanted = random.usize(2..=6);
        let plan = Plan { focus: random.usize(..), types_only: random.bool() };
        let mut kept = 0;
        for attempt in 0..MOST_ATTEMPTS {
            // Some edits are accepted only together.
            let edits = [1, 1, 2, 2, 3][random.usize(..5)];
            let edited = (0..edits).fold(program.clone(), |program, _| edit(&program, plan, random));
            if edited == program || edited.len() > MOST_BYTES {
                continue;
            }
            if check(&edited).error().is_none() {
                program = edited;
                kept += 1;
            } else if kept == 0 && attempt % 3 == 2 {
                // Many tests are rejected on purpose. Their near misses have had a chance, so drop what is at fault.
                if let Some(offset) = check(&program).error_offset() {
                    program = items::without_item_at(&program, offset);
                }
            }
            if kept == wanted {
                break;
            }
        }
        if kept > 0 && program.contains("print") {
            return program;
        }
    }
}

/// A part of one program, perhaps after a part of another.
fn start(random: &mut fastrand::Rng) -> String {
    let first = items::excerpt(corpus::pick(random), random);
    if first.contains(FILE_MARK) || first.len() > 300 || random.u32(..100) >= 20 {
        return first;
    }
    first + &items::excerpt(corpus::pick(random), random)
}

/// What the edits of one program have in common. Scattered edits would seldom bear on each other.
#[derive(Clone, Copy)]
struct Plan {
    /// Chooses the function that gets most of the edits.
    focus: usize,
    /// Only change annotations, and the kinds of the values that meet them.
    types_only: bool,
}

fn edit(program: &str, plan: Plan, random: &mut fastrand::Rng) -> String {
    let files = sample::files(program);
    let index = if random.bool() { 0 } else { random.usize(..files.len()) };
    let text = files[index].1;
    let outline = &Outline::of(text);
    let functions: Vec<_> = outline.items.iter().filter(|item| item.kind == ItemKind::Function).collect();
    let focus = match functions.len() {
        count if count > 0 && random.u32(..100) < 60 => functions[plan.focus % count].range.clone(),
        _ => 0..text.len(),
    };
    let mut editor = Editor { text, outline, focus, random };
    let mut attempt = || match editor.random.u32(..100) {
        0..55 if plan.types_only => editor.edit_annotation(),
        _ if plan.types_only => editor.change_kind(),
        0..25 => editor.edit_annotation(),
        25..78 => editor.edit_expression(),
        78..99 => editor.edit_items(),
        _ => (files.len() == 1).then(|| editor.split_off_module())?,
    };
    (0..5).find_map(|_| attempt()).map_or_else(|| program.into(), |new| sample::with_file(program, index, &new))
}

/// Each edit gives the file's new text, or `None` if the file has no place for it.
struct Editor<'a> {
    text: &'a str,
    outline: &'a Outline,
    focus: Range<usize>,
    random: &'a mut fastrand::Rng,
}

impl<'a> Editor<'a> {
    fn percent(&mut self, chance: u32) -> bool {
        self.random.u32(..100) < chance
    }

    fn among<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())]
    }

    fn pick<T>(&mut self, options: impl IntoIterator<Item = T>) -> Option<T> {
        self.random.choice(options.into_iter().collect::<Vec<T>>())
    }

    /// One of the sites that are in focus.
    fn focused(&mut self, sites: &'a [Site], wanted: impl Fn(&Site) -> bool) -> Option<&'a Site> {
        let focus = self.focus.clone();
        self.pick(sites.iter().filter(|site| focus.contains(&site.range.start) && wanted(site)))
    }

    fn source(&self, site: &Site) -> &'a str {
        &self.text[site.range.clone()]
    }

    fn replace(&self, range: &Range<usize>, new: &str) -> Option<String> {
        Some(outline::replaced(self.text, range.clone(), new))
    }

    /// The file itself, or a program of the corpus.
    fn donor(&mut self, own_percent: u32) -> (&'a str, &'a Outline) {
        if self.percent(own_percent) {
            return (self.text, self.outline);
        }
        let entry = corpus::pick(self.random);
        (&entry.program, &entry.outline)
    }

    /// One of a few names, so that edits sometimes hide or use each other's definitions.
    fn new_name(&mut self, prefix: &str) -> String {
        format!("{prefix}{}", self.random.u32(..20))
    }
}

/// Cuts a text into names and numbers, and single other characters.
fn words(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let end = text.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(text.len());
        let (word, rest) = text.split_at(end.max(first.len_utf8()));
        text = rest;
        Some(word)
    })
}

//! Writes large programs that are the same on every machine: variations on the modules of bench/templates, and a main
//! file that prints the report of each.
//!
//! In a template, `«a¦b»` is one of its alternatives, `‹…›` is an annotation that only some modules keep, and `$thing`,
//! `$amount` and `$group` are words that each module chooses. So modules differ in their code and in their types.

use crate::inputs::Random;
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};

pub const SIZES: [usize; 2] = [1000, 10_000];

const TEMPLATES: [&str; 10] =
    ["ledger", "formula", "routes", "settings", "series", "intake", "index", "workflow", "notices", "floor"];

const WORDS: [(&str, [&str; 8]); 3] = [
    ("$thing", ["article", "parcel", "ticket", "vehicle", "sensor", "booking", "invoice", "shipment"]),
    ("$amount", ["weight", "price", "volume", "score", "load", "demand", "duration", "balance_due"]),
    ("$group", ["region", "team", "branch", "depot", "season", "category", "district", "owner"]),
];

/// Writes a program of at least this many lines into `parent`, in a folder named by that number, and gives its main file.
pub fn write(lines: usize, parent: &Path) -> Result<PathBuf> {
    let folder = parent.join(lines.to_string());
    let template = |name| fs::read_to_string(format!("{}/templates/{name}.wr", env!("CARGO_MANIFEST_DIR")));
    fs::create_dir_all(&folder)?;
    let common = template("common")?;
    fs::write(folder.join("common.wr"), &common)?;
    let mut random = Random::new();
    let mut imports = String::new();
    let mut steps = "let size = Int.parse (IO.read_all ()) || 20\n".to_owned();
    let mut written = common.lines().count() + 1;
    for (number, name) in TEMPLATES.iter().cycle().enumerate() {
        if written >= lines {
            break;
        }
        let module = vary(&template(name)?, &mut random);
        written += module.lines().count() + 2;
        fs::write(folder.join(format!("{name}{number}.wr")), module)?;
        imports += &format!("import {name}{number}\n");
        steps += &format!("print ({}{}{number}.report size)\n", name[..1].to_uppercase(), &name[1..]);
    }
    let main = folder.join("main.wr");
    fs::write(&main, imports + &steps)?;
    Ok(main)
}

fn vary(template: &str, random: &mut Random) -> String {
    let is_typed = random.below(2) == 0;
    let text = replace_between(template, '‹', '›', |annotation| if is_typed { annotation } else { "" });
    let text = replace_between(&text, '«', '»', |choice| random.pick(&choice.split('¦').collect::<Vec<_>>()));
    WORDS.iter().fold(text, |text, (mark, words)| text.replace(mark, random.pick(words)))
}

fn replace_between<'a>(text: &'a str, open: char, close: char, mut replace: impl FnMut(&'a str) -> &'a str) -> String {
    let pieces = text.split(open).flat_map(|piece| match piece.split_once(close) {
        Some((inside, after)) => [replace(inside), after],
        None => ["", piece],
    });
    pieces.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use worra::{Compiler, Level, Source};

    #[test]
    fn every_module_reports_and_elision_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let main = write(1000, folder.path()).unwrap();
        let text = fs::read_to_string(&main).unwrap();
        let [plain, elided] = [Level::None, Level::Flow].map(|level| {
            let mut program =
                Compiler::new().elide(level).compile(Source::text(main.to_str().unwrap(), &text)).unwrap();
            program.run().unwrap();
            program.take_output()
        });
        assert_eq!(plain, elided);
        assert_eq!(plain.lines().filter(|line| line.starts_with("-----")).count(), text.matches("import").count());
    }
}

//! Puts items into files, and gives their types other names.

use super::{Generator, PAIR};
use crate::sample::{FILE_MARK, FOLDER};

/// What a file starts with if it has the mention. `hide` hides a type from the checker, but unlike `opaque` not from
/// the analysis of data flow.
const DEFINITIONS: [(&str, &str); 9] = [
    ("hide ", "let hide (x : ?) : ? = x\n"),
    ("Tree(", "type Tree('t) = Nil | (Tree('t), 't, Tree('t))\n"),
    ("Bush(", "type Bush('t) = (Bush('t), 't, Bush('t)) | Nil\n"),
    ("Chain(", "type Chain('t) = Nil | 't :: Chain('t)\n"),
    ("Unrolled(", "type Unrolled('t) = Nil | ['t] | 't :: 't :: Unrolled('t)\n"),
    ("Real", "type Real = Float | Void where Void = (Void, Int)\n"),
    ("Whole", "type Whole = Int | Void where Void = {next = Void}\n"),
    ("Row(", "type Row('t) = Array('t)\n"),
    ("Both(", "type Both('t, 'u) = ('t, Any) & (Any, 'u)\n"),
];
const SYNONYMS: [(&str, &[&str]); 6] = [
    ("Tree(", &["Bush("]),
    ("List(", &["Chain(", "Unrolled("]),
    ("Array(", &["Row("]),
    (PAIR, &["Both("]),
    ("Float", &["Real"]),
    ("Int", &["Whole"]),
];

impl Generator<'_> {
    pub(super) fn program(&mut self) -> String {
        let synonym_percent = self.choices.among(&[0, 0, 50]);
        if !self.choices.percent(12) {
            let items = self.items();
            return self.file(items, synonym_percent);
        }
        let fuel = self.fuel.div_ceil(2);
        self.fuel = fuel;
        let module = self.items();
        // A module's variables are assigned only by its own functions.
        self.scope.retain(|binding| !binding.is_mutable);
        let names = self.scope.iter_mut().map(|binding| &mut binding.name);
        for name in names.chain(self.generics.iter_mut().map(|generic| &mut generic.0)) {
            name.insert_str(0, self.choices.among(&["Part.", "Twin."]));
        }
        self.fuel = fuel;
        let main = self.items();
        let [main, module] = [main, module].map(|items| self.file(items, synonym_percent));
        let path = self.choices.among(&["part.wr", "./part.wr", &format!("../{FOLDER}/part.wr")]).to_owned();
        format!("import part\nimport \"{path}\" as Twin\n{main}{FILE_MARK}part.wr\n{module}")
    }

    fn file(&mut self, mut text: String, synonym_percent: u32) -> String {
        for (name, synonyms) in SYNONYMS.into_iter().filter(|_| synonym_percent > 0) {
            let is_module = |start: usize| text[start + name.len()..].starts_with('.');
            let starts: Vec<usize> =
                text.rmatch_indices(name).map(|found| found.0).filter(|&start| !is_module(start)).collect();
            for start in starts {
                if self.choices.percent(synonym_percent) {
                    text.replace_range(start..start + name.len(), self.choices.among(synonyms));
                }
            }
        }
        let needed = DEFINITIONS.iter().filter(|(mention, _)| text.contains(mention));
        needed.map(|(_, definition)| *definition).collect::<String>() + &text.replace(PAIR, "(")
    }
}

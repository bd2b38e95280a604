//! A generated program, with what is claimed of it.

use serde::{Deserialize, Serialize};

/// In a program's text, a line with this and a path starts another file, as in `tests/programs/`.
pub const FILE_MARK: &str = "--- file ";
pub const MAIN_FILE: &str = "main.wr";
/// The name of the folder that holds the main file, where programs run.
pub const FOLDER: &str = "app";

#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sample {
    pub text: String,
    /// Whether the checker must accept `text`.
    pub is_well_typed: bool,
    /// Whether `text` has no `?`, written or implied, but in tests.
    pub is_static: bool,
    /// The same program with some parts of its annotations replaced by `?`.
    pub erased: Option<String>,
    /// Which of the two is to be compiled.
    pub compile_erased: bool,
    /// Chooses the levels of the audit and of the compilation without Cranelift's optimiser.
    pub variation: u64,
}

impl Sample {
    /// A program of which nothing is known.
    pub fn plain(text: String, variation: u64) -> Sample {
        Sample { text, variation, ..Sample::default() }
    }

    pub fn compiled_text(&self) -> &str {
        self.erased.as_ref().filter(|_| self.compile_erased).unwrap_or(&self.text)
    }

    /// The erased version as a program, and the other in comments.
    pub fn both(&self) -> String {
        let erased = self.erased.as_ref().unwrap_or(&self.text);
        format!("{erased}# The other version:\n# {}\n", self.text.trim_end().replace('\n', "\n# "))
    }
}

/// The path and the text of each file, the main one first.
pub fn files(program: &str) -> Vec<(&str, &str)> {
    let mut sections = program.split(FILE_MARK);
    let main = (MAIN_FILE, sections.next().unwrap_or_default());
    std::iter::once(main).chain(sections.filter_map(|section| section.split_once('\n'))).collect()
}

/// The program with another text for one of its `files`.
pub fn with_file(program: &str, changed: usize, new: &str) -> String {
    let section = |(index, (path, old)): (usize, (&str, &str))| {
        let text = if index == changed { new } else { old };
        if index == 0 { text.to_owned() } else { format!("{FILE_MARK}{path}\n{text}") }
    };
    files(program).into_iter().enumerate().map(section).collect()
}

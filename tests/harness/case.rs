//! Reads programs and what is expected of them.

use std::collections::BTreeMap;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

pub const SECTIONS: [&str; 4] = ["in", "out", "err", "types"];

#[derive(Default)]
pub struct Case {
    pub name: String,
    pub flags: Vec<String>,
    /// The name of the file to run.
    pub main: String,
    pub files: BTreeMap<String, String>,
    /// Where the files already stand, if they do.
    pub folder: Option<PathBuf>,
    pub sections: BTreeMap<String, String>,
}

/// A comment that states an outcome for its line.
pub struct Mark {
    pub file: String,
    pub line: u64,
    pub text: String,
}

impl Case {
    pub fn all_in(file: &Path, name: &str) -> Vec<Case> {
        let text = || read_to_string(file).unwrap();
        match file.extension().and_then(|extension| extension.to_str()) {
            Some("cases") => split(&text(), "=== ").1.iter().map(|(head, body)| listed(name, head, body)).collect(),
            Some("md") => documented(name, &text()),
            Some("wr" | "grift") => vec![alone(name, file, text())],
            _ => Vec::new(),
        }
    }

    fn new(name: String, flags: &str, grift: bool, program: String) -> Case {
        let main = if grift { "case.grift" } else { "case.wr" }.to_owned();
        let flags = flags.split_whitespace().map(str::to_owned).collect();
        Case { name, flags, files: [(main.clone(), program)].into(), main, ..Case::default() }
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|given| given == flag)
    }

    /// What follows `prefix` in each flag that starts with it.
    pub fn values<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.flags.iter().filter_map(move |flag| flag.strip_prefix(prefix))
    }

    pub fn number(&self, prefix: &str) -> Option<u64> {
        self.values(prefix).next().map(|digits| digits.replace('_', "").parse().unwrap())
    }

    pub fn section(&self, name: &str) -> &str {
        self.sections.get(name).map_or("", String::as_str)
    }

    pub fn marks(&self, word: &str) -> Vec<Mark> {
        let mut marks = Vec::new();
        for (file, text) in &self.files {
            let comment = if file.ends_with(".grift") { "; " } else { "# " };
            for (line, content) in (1..).zip(text.lines()) {
                let texts = content.split(comment).skip(1).filter_map(|part| match part.trim().strip_prefix(word)? {
                    "" => Some(""),
                    rest => rest.strip_prefix(": "),
                });
                marks.extend(texts.map(|text| Mark { file: file.clone(), line, text: text.to_owned() }));
            }
        }
        marks
    }
}

fn listed(file: &str, head: &str, body: &str) -> Case {
    let (name, flags) = head.split_once(' ').unwrap_or((head, ""));
    let (program, sections) = split(body, "--- ");
    let name = format!("{}/{name}", file.trim_end_matches(".cases"));
    let mut case = Case::new(name, flags, flags.split(' ').any(|flag| flag == "grift"), program);
    for (head, text) in sections {
        match head.strip_prefix("file ") {
            Some(file) => case.files.insert(file.to_owned(), text),
            None => case.sections.insert(head.to_owned(), text),
        };
    }
    case
}

/// The text before the first line that starts with `marker`, and the rest of each such line with the text after it.
fn split<'a>(text: &'a str, marker: &str) -> (String, Vec<(&'a str, String)>) {
    let mut parts = vec![("", String::new())];
    for line in text.lines() {
        match line.strip_prefix(marker) {
            Some(head) => parts.push((head.trim(), String::new())),
            None => parts.last_mut().unwrap().1.extend([line, "\n"]),
        }
    }
    for (_, text) in &mut parts {
        let kept = text.trim_end_matches('\n').len();
        text.truncate(if kept == 0 { 0 } else { kept + 1 });
    }
    (parts.remove(0).1, parts)
}

fn alone(name: &str, file: &Path, program: String) -> Case {
    let flags = program.lines().find_map(|line| line.strip_prefix(['#', ';'])?.strip_prefix(" test:")).unwrap_or("");
    let flags = flags.split_whitespace().map(str::to_owned).collect();
    let main = file.file_name().unwrap().to_string_lossy().into_owned();
    let beside = |section: &&str| Some((section.to_string(), read_to_string(file.with_extension(section)).ok()?));
    let sections = SECTIONS.iter().filter_map(beside).collect();
    let folder = file.parent().map(Path::to_owned);
    Case { name: name.to_owned(), flags, files: [(main.clone(), program)].into(), main, folder, sections }
}

fn documented(page: &str, text: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    let mut files = BTreeMap::new();
    let mut follows_program = false;
    let mut lines = (1..).zip(text.lines());
    while let Some((number, line)) = lines.next() {
        let Some(head) = line.strip_prefix("```") else {
            follows_program &= line.is_empty();
            continue;
        };
        let body: String = lines.by_ref().take_while(|next| next.1 != "```").flat_map(|next| [next.1, "\n"]).collect();
        let (language, flags) = head.split_once(' ').unwrap_or((head, ""));
        if let Some(file) = flags.strip_prefix("file=") {
            files.insert(file.to_owned(), body);
        } else if let "worra" | "grift" = language {
            let mut case = Case::new(format!("{page}:{number}"), flags, language == "grift", body);
            case.files.extend(files.clone());
            cases.push(case);
            follows_program = true;
        } else if let (Some(case), true, "input" | "output") = (cases.last_mut(), follows_program, language) {
            case.sections.insert(language.trim_end_matches("put").to_owned(), body);
        } else {
            follows_program = false;
        }
    }
    cases
}

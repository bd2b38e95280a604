//! Runs the programs of tests/programs, the examples and the manual. The format is in tests/programs/README.md.

mod case;
mod expectations;
#[path = "../support/mod.rs"]
mod support;

use case::Case;
use libtest_mimic::{Arguments, Trial};
use std::path::{Path, PathBuf};

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut files = vec![root.join("README.md")];
    ["docs", "examples", "tests/programs"].iter().for_each(|folder| walk(&root.join(folder), &mut files));
    files.retain(|file| file.exists());
    files.sort();
    let cases = files.iter().flat_map(|file| {
        let name = file.strip_prefix(root).unwrap().to_string_lossy();
        Case::all_in(file, name.trim_start_matches("tests/programs/"))
    });
    let trials = cases.map(|case| Trial::test(case.name.clone(), move || Ok(expectations::verify(&case)?)));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit();
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).into_iter().flatten() {
        let path = entry.unwrap().path();
        if path.is_dir() { walk(&path, files) } else { files.push(path) }
    }
}

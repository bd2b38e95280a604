//! Gives the compiler the files of a program.

use crate::sample;
use std::path::{Path, PathBuf};

/// Writes a program's modules into the current folder, so that the system says which paths name the same file.
pub fn reader(program: &str) -> impl FnMut(&str) -> Result<Vec<u8>, String> {
    let write = |&(path, text): &(&str, &str)| {
        std::fs::create_dir_all(Path::new(path).parent().expect("a file's path")).unwrap();
        std::fs::write(path, text).unwrap();
        identity(path)
    };
    let written: Vec<Option<PathBuf>> = sample::files(program)[1..].iter().map(write).collect();
    // Earlier programs have left their files here.
    move |path| match written.contains(&identity(path)) {
        true => std::fs::read(path).map_err(|cause| cause.to_string()),
        false => Err("the program has no such file".into()),
    }
}

pub fn identity(path: &str) -> Option<PathBuf> {
    std::fs::canonicalize(path).ok()
}

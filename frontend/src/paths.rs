//! Paths of imported files. Nothing here asks the file system.

use std::path::{Component, Path, PathBuf};

pub fn is_gtlc(path: &str) -> bool {
    Path::new(path).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("grift"))
}

/// The path of `relative` as seen from the folder of `importer`.
pub fn beside(importer: &str, relative: &str) -> String {
    let joined = Path::new(importer).parent().unwrap_or(Path::new("")).join(relative);
    joined.components().filter(|part| *part != Component::CurDir).collect::<PathBuf>().to_string_lossy().into_owned()
}

/// Takes out `.`, and each `..` with the folder before it. Where that may be a link, this leads elsewhere.
pub fn simplify(path: &str) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in Path::new(path).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            _ => plain.push(part),
        }
    }
    plain
}

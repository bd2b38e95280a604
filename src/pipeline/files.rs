//! Reading source files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use worra_frontend::limits::FILE_BYTES;

/// Stops just past the limit on a file's size, which the front end then reports.
pub fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read_module(path: &str) -> Result<Vec<u8>, String> {
    read_source(Path::new(path)).map_err(|cause| describe_io(&cause))
}

/// The system's words, without its error number.
pub fn describe_io(cause: &io::Error) -> String {
    let text = cause.to_string();
    let words = text.split(" (os error").next().unwrap_or(&text);
    let mut characters = words.chars();
    characters.next().into_iter().flat_map(char::to_lowercase).chain(characters).collect()
}

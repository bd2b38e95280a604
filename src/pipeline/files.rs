//! Reading source files, and telling which paths lead to the same one.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use worra_frontend::FileSystem;
use worra_frontend::limits::FILE_BYTES;

/// Stops just past the limit on a file's size, which the front end then reports.
pub fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The system's files. One is known by its path with every link followed.
#[derive(Default)]
pub struct Disk {
    /// For each file that has several hard links, the first that was met.
    first_links: HashMap<Inode, PathBuf>,
}

/// The numbers of a device and of a file on it.
type Inode = (u64, u64);

impl FileSystem for Disk {
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String> {
        read_source(Path::new(path)).map_err(|cause| describe_io(&cause))
    }

    fn identity(&mut self, path: &str) -> PathBuf {
        let resolved = resolve(Path::new(path));
        let Some(inode) = shared_inode(&resolved) else { return resolved };
        let first = self.first_links.entry(inode).or_insert_with(|| resolved.clone());
        // The number of a deleted file is given to another.
        if shared_inode(first) != Some(inode) {
            *first = resolved;
        }
        first.clone()
    }
}

fn shared_inode(path: &Path) -> Option<Inode> {
    path.metadata().ok().filter(|file| file.nlink() > 1).map(|file| (file.dev(), file.ino()))
}

/// An absolute path without links. What does not exist is taken as it is written.
fn resolve(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| {
        let mut resolved = std::env::current_dir().unwrap_or_default();
        for part in path.components() {
            match part {
                Component::CurDir => {}
                Component::ParentDir if resolved.file_name().is_some() => _ = resolved.pop(),
                _ => resolved.push(part),
            }
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
        resolved
    })
}

/// Texts that a host gives, in front of the system's files.
pub(crate) struct Overlay<'a> {
    texts: HashMap<PathBuf, &'a str>,
    disk: Disk,
}

impl<'a> Overlay<'a> {
    pub fn new(modules: &'a HashMap<String, String>) -> Self {
        // Of two spellings of one path, the shorter wins.
        let mut modules: Vec<_> = modules.iter().collect();
        modules.sort_by_key(|(path, _)| Reverse((path.len(), *path)));
        let texts = modules.into_iter().map(|(path, text)| (place(Path::new(path)), text.as_str())).collect();
        Overlay { texts, disk: Disk::default() }
    }

    fn find(&self, path: &str) -> Option<(&PathBuf, &&'a str)> {
        [place, resolve].iter().find_map(|spell| self.texts.get_key_value(&spell(Path::new(path))))
    }
}

impl FileSystem for Overlay<'_> {
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String> {
        self.find(path).map(|(_, text)| text.as_bytes().to_vec()).map_or_else(|| self.disk.read(path), Ok)
    }

    fn identity(&mut self, path: &str) -> PathBuf {
        self.find(path).map(|(place, _)| place.clone()).unwrap_or_else(|| self.disk.identity(path))
    }
}

/// Resolves only the folder, since a given text hides even a link of its name.
fn place(path: &Path) -> PathBuf {
    path.parent().zip(path.file_name()).map_or_else(|| resolve(path), |(folder, name)| resolve(folder).join(name))
}

/// The system's words, without its error number.
pub fn describe_io(cause: &io::Error) -> String {
    let text = cause.to_string();
    let words = text.split(" (os error").next().unwrap_or(&text);
    let mut characters = words.chars();
    characters.next().into_iter().flat_map(char::to_lowercase).chain(characters).collect()
}

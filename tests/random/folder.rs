//! Gives the compiler the files of a program.

use crate::sample;
use std::path::{Path, PathBuf};
use worra::internal::Disk;
use worra_frontend::FileSystem;

/// A program's modules as real files in the current folder, so that the system says which paths lead to the same.
pub struct Folder {
    written: Vec<Option<PathBuf>>,
    disk: Disk,
}

impl Folder {
    pub fn of(program: &str) -> Folder {
        let write = |&(path, text): &(&str, &str)| {
            std::fs::create_dir_all(Path::new(path).parent().expect("a file's path")).unwrap();
            std::fs::write(path, text).unwrap();
            identity(path)
        };
        Folder { written: sample::files(program)[1..].iter().map(write).collect(), disk: Disk::default() }
    }
}

impl FileSystem for Folder {
    /// Hides the files that earlier programs have left.
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String> {
        if self.written.contains(&identity(path)) { self.disk.read(path) } else { Err("there is no such file".into()) }
    }

    fn identity(&mut self, path: &str) -> PathBuf {
        self.disk.identity(path)
    }
}

pub fn identity(path: &str) -> Option<PathBuf> {
    std::fs::canonicalize(path).ok()
}

//! What a compilation asks of the file system, and the answers.

use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::PathBuf;
use worra::internal::Disk;
use worra_frontend::FileSystem;

#[derive(PartialEq, Serialize, Deserialize)]
pub enum Exchange {
    Read {
        path: String,
        bytes: Result<Vec<u8>, String>,
    },
    /// Files are numbered as they are met: it matters which paths lead to one file, but not where that is.
    Identity {
        path: String,
        file: usize,
    },
}

#[derive(Default)]
pub struct Transcript {
    disk: Disk,
    /// A pipe gives its bytes only once, and checking an entry may have taken them.
    contents: HashMap<String, Result<Vec<u8>, String>>,
    numbers: HashMap<PathBuf, usize>,
    exchanges: Vec<Exchange>,
}

impl Transcript {
    pub fn exchanges(&self) -> &[Exchange] {
        &self.exchanges
    }

    /// Asks the same again, up to the first answer that differs. So it reads no file that the compiler would not.
    pub fn agrees_with(&mut self, earlier: &[Exchange]) -> bool {
        earlier.iter().all(|exchange| {
            match exchange {
                Exchange::Read { path, .. } => _ = self.read(path),
                Exchange::Identity { path, .. } => _ = self.identity(path),
            }
            self.exchanges.last() == Some(exchange)
        })
    }

    pub fn start_again(&mut self) {
        self.numbers.clear();
        self.exchanges.clear();
    }
}

impl FileSystem for Transcript {
    fn read(&mut self, path: &str) -> Result<Vec<u8>, String> {
        let bytes = self.contents.entry(path.to_owned()).or_insert_with(|| self.disk.read(path));
        self.exchanges.push(Exchange::Read { path: path.to_owned(), bytes: bytes.clone() });
        bytes.clone()
    }

    fn identity(&mut self, path: &str) -> PathBuf {
        let identity = self.disk.identity(path);
        let next = self.numbers.len();
        let file = *self.numbers.entry(identity.clone()).or_insert(next);
        self.exchanges.push(Exchange::Identity { path: path.to_owned(), file });
        identity
    }
}

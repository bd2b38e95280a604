//! What the programs read. Generated inputs are the same on every machine.

use anyhow::Result;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

pub enum Input {
    None,
    /// One number.
    Size(usize),
    /// A list of records, of about this many bytes.
    Json(usize),
    /// Lines of words, of about this many bytes.
    Text(usize),
    File(PathBuf),
}

impl Input {
    /// A file that holds the input. It is written piece by piece, as a child's peak memory starts from its parent's.
    pub fn file(&self, scratch: &Path) -> Result<PathBuf> {
        let (name, pieces): (String, Box<dyn Iterator<Item = String>>) = match *self {
            Input::File(ref path) => return Ok(path.clone()),
            Input::None => ("empty".to_owned(), Box::new([].into_iter())),
            Input::Size(size) => (format!("size-{size}"), Box::new([format!("{size}\n")].into_iter())),
            Input::Json(bytes) => {
                let last = r#"{"kind": "refund", "cents": 1}]"#.to_owned();
                let pieces = ["[".to_owned()].into_iter().chain(fill(bytes, record)).chain([last]);
                (format!("json-{bytes}"), Box::new(pieces))
            }
            Input::Text(bytes) => (format!("text-{bytes}"), Box::new(fill(bytes, line))),
        };
        let path = scratch.join(name);
        if !path.exists() {
            let mut file = BufWriter::new(File::create(&path)?);
            for piece in pieces {
                file.write_all(piece.as_bytes())?;
            }
            file.flush()?;
        }
        Ok(path)
    }

    /// A tenth of the input, if its size is what the program's work depends on.
    pub fn tenth(&self) -> Option<Input> {
        match self {
            Input::Json(bytes) => Some(Input::Json(bytes / 10)),
            Input::Text(bytes) => Some(Input::Text(bytes / 10)),
            _ => None,
        }
    }
}

fn fill(bytes: usize, piece: fn(&mut Random) -> String) -> impl Iterator<Item = String> {
    let mut random = Random::new();
    let mut written = 0;
    std::iter::from_fn(move || (written < bytes).then(|| piece(&mut random)).inspect(|text| written += text.len()))
}

fn record(random: &mut Random) -> String {
    let id = random.below(10_000_000);
    let cents = random.below(20_000);
    let customer = word(random);
    let rest = if random.below(10) == 0 {
        r#""kind": "refund", "reason": "marked \"damaged\"", "approved": null"#.to_owned()
    } else {
        let count = 1 + random.below(9);
        let tag = word(random);
        format!(r#""kind": "sale", "count": {count}, "weight": {count}.25, "tags": ["web", "{tag}"], "paid": true"#)
    };
    format!("{{\"id\": {id}, \"customer\": \"{customer}\", \"cents\": {cents}, {rest}}},\n")
}

fn line(random: &mut Random) -> String {
    (0..4 + random.below(14)).map(|_| word(random)).collect::<Vec<_>>().join(" ") + "\n"
}

/// One of 65,536 words. As in prose, a word's frequency falls about in proportion to its rank.
fn word(random: &mut Random) -> String {
    const SYLLABLES: [&str; 16] =
        ["the", "ra", "on", "mi", "ent", "ko", "lu", "ver", "sa", "ing", "to", "pe", "al", "du", "est", "né"];
    let bits = 1 + random.below(16);
    let ranks = std::iter::successors(Some(random.below(1 << bits)), |rank| (*rank >= 16).then_some(rank / 16));
    ranks.map(|rank| SYLLABLES[rank as usize % 16]).collect()
}

/// Lehmer's generator.
pub struct Random(u64);

impl Random {
    pub fn new() -> Random {
        Random(1)
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len() as u64) as usize]
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0 * 48_271 % 2_147_483_647;
        self.0 % limit
    }
}

//! Keeps compiled programs from one `worra run` to the next.
//!
//! An entry is named by a hash of all that is known before compiling: this build, the processor, the settings, and the
//! main file's path and bytes. Which other files matter shows only while compiling, so the entry lists what the
//! compiler asked of the file system, and is used if the answers are still the same.
//!
//! Nothing here reports a failure: without the cache, a program is compiled.

mod folder;
mod transcript;

use super::{elf, sealed};
use folder::Folder;
use std::path::Path;
use transcript::{Exchange, Transcript};
use worra::Error;
use worra::internal::{Disk, Executable, Settings};
use worra_frontend::FileSystem;
use xxhash_rust::xxh3::xxh3_128;

/// The compiled form of the main file at `path`, from the cache or else from `compile`.
pub fn find_or_compile(
    path: &str,
    source: &[u8],
    settings: Settings,
    compile: impl FnOnce(&mut dyn FileSystem) -> Result<Executable, Error>,
) -> Result<Executable, Error> {
    let Some((location, key)) = folder::location().and_then(|location| Some((location, key(path, source, settings)?)))
    else {
        return compile(&mut Disk::default());
    };
    let name = xxh3_128(&key);
    let mut files = Transcript::default();
    let entry = Folder::open(&location).and_then(|folder| folder.read(name));
    if let Some(executable) = entry.and_then(|entry| reuse(&entry, &key, &mut files)) {
        return Ok(executable);
    }
    files.start_again();
    let executable = compile(&mut files)?;
    if let Some(folder) = Folder::create(&location)
        && let Ok(program) = postcard::to_stdvec(&executable)
        && let Ok(exchanges) = postcard::to_stdvec(files.exchanges())
        && let Ok(entry) = sealed::encode(&(key, exchanges, program))
    {
        folder.write(name, &entry);
    }
    Ok(executable)
}

/// The path is part of it, since errors show it. The current folder keeps apart the `main.wr` of two projects.
fn key(path: &str, source: &[u8], settings: Settings) -> Option<Vec<u8>> {
    let start = if Path::new(path).is_relative() { std::env::current_dir().ok() } else { None };
    let start = start.unwrap_or_default().into_os_string().into_encoded_bytes();
    let features = worra_codegen::processor_features().ok()?;
    postcard::to_stdvec(&(elf::build_id()?, features, format!("{settings:?}"), start, path, source)).ok()
}

/// The entry holds its whole key, so that nothing rests on two hashes being different. Its other parts are decoded
/// only once the key shows that this build wrote them.
fn reuse(entry: &[u8], key: &[u8], files: &mut Transcript) -> Option<Executable> {
    let (own_key, exchanges, program): (&[u8], &[u8], &[u8]) = sealed::decode(entry)?;
    let exchanges: Vec<Exchange> = (own_key == key).then(|| postcard::from_bytes(exchanges).ok())??;
    files.agrees_with(&exchanges).then(|| postcard::from_bytes(program).ok())?
}

//! `worra build`. An executable is a copy of this one, then the compiled program, then a trailer that finds it.

use super::arguments::Build;
use super::{Exit, console, program, run};
use std::fs::{File, Permissions};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;
use worra::internal::{Executable, Settings};

/// Names the running executable even if its file was since moved or replaced.
const THIS_EXECUTABLE: &str = "/proc/self/exe";

/// The last word of the trailer. The two before it are the length and the hash of the program.
const MAGIC: [u8; 8] = *b"\0worra\r\n";

/// The program and its limit on the heap.
type Payload = (Executable, Option<usize>);

pub fn build(options: Build) -> Result<(), Exit> {
    console::refuse_to_overwrite(&options.file, &options.output)?;
    let (unit, inserted) = program::load(&options.file, None)?;
    let inserted = inserted?;
    program::show(&unit.diagnostics());
    let settings = Settings { baseline_cpu: !options.native, ..program::settings(options.elision.level) };
    let payload: Payload = (unit.compile(&inserted, settings)?, options.heap.limit);
    let payload = postcard::to_stdvec(&payload).map_err(|fault| worra::Error::Internal(fault.to_string()))?;
    write(&options.output, &payload)
        .map_err(|cause| console::cannot(format_args!("write {}", options.output.display()), cause))
}

/// Writes beside `output` and renames, so that a failure leaves the old file whole.
fn write(output: &Path, payload: &[u8]) -> io::Result<()> {
    if output.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    folder.metadata()?;
    let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(0o777)).tempfile_in(folder)?;
    io::copy(&mut File::open(THIS_EXECUTABLE)?, file.as_file_mut())?;
    let trailer = [(payload.len() as u64).to_le_bytes(), hash(payload).to_le_bytes(), MAGIC];
    file.as_file().write_all(&[payload, trailer.as_flattened()].concat())?;
    file.persist(output).map(drop).map_err(|failed| failed.error)
}

/// If this executable was written by `build`, runs its program.
pub fn run_if_built() -> Option<Result<(), Exit>> {
    let file = File::open(THIS_EXECUTABLE).ok()?;
    let mut trailer = [[0; 8]; 3];
    let end = file.metadata().ok()?.len().checked_sub(size_of_val(&trailer) as u64)?;
    file.read_exact_at(trailer.as_flattened_mut(), end).ok()?;
    let [length, expected_hash, MAGIC] = trailer else { return None };
    let payload = read_payload(&file, end, u64::from_le_bytes(length), u64::from_le_bytes(expected_hash));
    Some(payload.map_err(|cause| console::cannot("load this program", cause)).and_then(|(executable, max_heap)| {
        let arguments = std::env::args_os().skip(1).map(|argument| argument.into_string());
        let arguments =
            arguments.collect::<Result<_, _>>().map_err(|_| console::wrong_call("an argument is not UTF-8"))?;
        run::execute(executable, arguments, max_heap)
    }))
}

fn read_payload(file: &File, end: u64, length: u64, expected_hash: u64) -> io::Result<Payload> {
    let damaged = || io::Error::new(ErrorKind::InvalidData, "the executable is damaged");
    let start = end.checked_sub(length).ok_or_else(damaged)?;
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, start)?;
    if hash(&bytes) != expected_hash {
        return Err(damaged());
    }
    postcard::from_bytes(&bytes).map_err(|_| damaged())
}

/// The same code writes and reads it, so it need not be the same from one version to the next.
fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

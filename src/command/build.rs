//! `worra build`. An executable is a copy of this one, with a section that holds a hash and the compiled program.

use super::arguments::Build;
use super::{Exit, console, program, run, section};
use std::fs::{File, Permissions};
use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use worra::internal::{Executable, Settings};

/// Names the running executable even if its file was since moved or replaced.
const THIS_EXECUTABLE: &str = "/proc/self/exe";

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
    section::add(file.as_file(), &[&hash(payload).to_le_bytes(), payload].concat())?;
    file.persist(output).map(drop).map_err(|failed| failed.error)
}

/// If this executable was written by `build`, runs its program.
pub fn run_if_built() -> Option<Result<(), Exit>> {
    let file = File::open(THIS_EXECUTABLE).ok()?;
    let payload = section::read(&file).transpose()?.and_then(|bytes| decode(&bytes));
    Some(payload.map_err(|cause| console::cannot("load this program", cause)).and_then(|(executable, max_heap)| {
        let arguments = std::env::args_os().skip(1).map(|argument| argument.into_string());
        let arguments =
            arguments.collect::<Result<_, _>>().map_err(|_| console::wrong_call("an argument is not UTF-8"))?;
        run::execute(executable, arguments, max_heap)
    }))
}

fn decode(bytes: &[u8]) -> io::Result<Payload> {
    let whole = bytes.split_first_chunk().filter(|(expected, payload)| hash(payload).to_le_bytes() == **expected);
    whole.and_then(|(_, payload)| postcard::from_bytes(payload).ok()).ok_or_else(section::damaged)
}

/// The same code writes and reads it, so it need not be the same from one version to the next.
fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

//! `worra build`. An executable is a copy of this one that also holds the compiled program.

use super::arguments::Build;
use super::{Exit, console, elf, program, run, sealed};
use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use worra::internal::{Executable, Settings};

/// The program and its limit on the heap.
type Payload = (Executable, Option<usize>);

pub fn build(options: Build) -> Result<(), Exit> {
    console::refuse_to_overwrite(&options.file, &options.output)?;
    let (unit, inserted) = program::load(&options.file, None)?;
    let inserted = inserted?;
    program::show(&unit.diagnostics());
    let settings = Settings { baseline_cpu: !options.native, ..program::settings(options.elision.level) };
    let payload: Payload = (unit.compile(&inserted, settings)?, options.heap.limit);
    let payload = sealed::encode(&payload).map_err(|fault| worra::Error::Internal(fault.to_string()))?;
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
    let copy = elf::copy_with(payload)?;
    let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(0o777)).tempfile_in(folder)?;
    file.as_file_mut().write_all(&copy)?;
    file.persist(output).map(drop).map_err(|failed| failed.error)
}

/// If this executable was written by `build`, runs its program.
pub fn run_if_built() -> Option<Result<(), Exit>> {
    worra_runtime::this_executable::built_program().map(|bytes| {
        let damaged = || console::wrong_call("cannot load this program: the executable is damaged");
        let (executable, max_heap): Payload = sealed::decode(bytes).ok_or_else(damaged)?;
        let arguments = std::env::args_os().skip(1).map(|argument| argument.into_string());
        let arguments =
            arguments.collect::<Result<_, _>>().map_err(|_| console::wrong_call("an argument is not UTF-8"))?;
        run::execute(executable, arguments, max_heap)
    })
}

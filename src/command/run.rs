//! `worra run`.

use super::arguments::{Arguments, Run, Stage};
use super::{Exit, cache, console, program};
use clap::CommandFactory;
use std::path::Path;
use worra::internal::{Disk, Executable, Settings, Unit};
use worra_casts::ir;
use worra_codegen::Emit;
use worra_frontend::FileSystem;

/// Shows no warnings, so that standard error holds only what the run puts there.
pub fn run(mut options: Run) -> Result<(), Exit> {
    let file = options.words.remove(0);
    if !Path::new(&file).exists()
        && let Some(meant) = mistyped_command(&file)
    {
        return Err(console::wrong_call(format_args!(
            "there is no file or command {file}; did you mean `worra {meant}`?"
        )));
    }
    let stand_in = options.stand_in.text.as_deref();
    let settings = program::settings(options.elision.level);
    if let Some(stage) = options.emit {
        let (mut unit, inserted) = program::load(Path::new(&file), stand_in)?;
        return console::print_exactly(&emit(&mut unit, &inserted?, settings, stage)?);
    }
    let source = program::read(stand_in.unwrap_or(Path::new(&file)))?;
    let compile = |files: &mut dyn FileSystem| {
        let (unit, inserted) = program::check(&file, &source, files);
        unit.compile(&inserted?, settings)
    };
    let executable = match stand_in {
        // `lattice` times the compilation too.
        Some(_) => compile(&mut Disk::default())?,
        None => cache::find_or_compile(&file, &source, settings, compile)?,
    };
    execute(executable, options.words, options.heap.limit)
}

pub fn execute(executable: Executable, arguments: Vec<String>, max_heap: Option<usize>) -> Result<(), Exit> {
    // The system takes the heap back sooner than a drop would.
    let ending = std::mem::ManuallyDrop::new(executable.run(program::machine(arguments, max_heap)));
    Ok(ending.result.clone()?)
}

fn mistyped_command(word: &str) -> Option<String> {
    let is_close = |name: &&str| !word.contains(['.', '/']) && strsim::jaro(word, name) > 0.8;
    Arguments::command().get_subcommands().map(clap::Command::get_name).find(is_close).map(str::to_owned)
}

fn emit(unit: &mut Unit, inserted: &ir::Program, settings: Settings, stage: Stage) -> Result<String, Exit> {
    // A program that the verifier refuses is the one that most needs to be seen.
    let elided = unit.elide(inserted, Settings { verify: false, ..settings })?;
    let emit = match stage {
        Stage::Ir => return Ok(worra_casts::print(&elided, &mut unit.types)),
        Stage::Low => Emit::Low,
        Stage::Clif => Emit::Clif,
        Stage::Asm => Emit::Assembly,
    };
    Ok(unit.generate(&elided, settings, Default::default(), Some(emit))?.text)
}

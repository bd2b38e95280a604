//! The commands. Each reports its own errors, and answers with the status to exit with.

mod arguments;
mod build;
mod cache;
mod casts;
mod check;
mod console;
mod elf;
mod lattice;
mod page;
mod program;
mod repl;
mod run;
mod sealed;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit(pub u8);

impl Exit {
    const DONE: Exit = Exit(0);
    const REJECTED: Exit = Exit(1);
    const WRONG_CALL: Exit = Exit(2);
    const FAILED: Exit = Exit(3);
    const INTERNAL: Exit = Exit(70);
}

pub fn main() -> Exit {
    std::panic::set_hook(Box::new(|panic| {
        worra_runtime::exit_saying(Exit::INTERNAL.0, &format!("error: {}\n", worra::Error::Internal(panic.to_string())))
    }));
    build::run_if_built().unwrap_or_else(|| dispatch(Arguments::parse())).err().unwrap_or(Exit::DONE)
}

fn dispatch(arguments: Arguments) -> Result<(), Exit> {
    match arguments.command.unwrap_or(Command::Run(arguments.run)) {
        Command::Run(options) => run::run(options),
        Command::Check(options) => check::check(options),
        Command::Casts(options) => casts::casts(options),
        Command::Lattice(options) => lattice::lattice(options),
        Command::Build(options) => build::build(options),
        Command::Repl(options) => repl::repl(options),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "worra", &mut script);
            console::print_exactly(&String::from_utf8_lossy(&script))
        }
    }
}

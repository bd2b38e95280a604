//! Internal to Worra: turns the cast IR into machine code. Nothing here is a stable interface.
//!
//! `translate` gives the untyped IR of `low`, `optimise` improves it, and `emit` passes it through Cranelift. The result is
//! an `image`, which `load` puts in a machine. docs/codegen.md describes the passes.

#![deny(unsafe_code)]

mod build;
mod components;
mod emit;
mod image;
mod load;
mod low;
mod module;
mod optimise;
mod platform;
#[cfg(test)]
mod tests;
mod translate;

pub use image::Image;
pub use platform::processor_features;

use std::fmt::{self, Display};
use worra_casts::ir;
use worra_runtime::image::Tables;
use worra_types::Types;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Count how often each cast is reached and checked.
    pub count: bool,
    /// Use only what every processor of the family has.
    pub baseline_cpu: bool,
    /// Run the verifiers, ours and Cranelift's.
    pub verify: bool,
    /// Run all the same each check that a pass removes, and each test that it decides.
    pub audit: bool,
    /// Turn the optimiser of Cranelift off.
    pub plain_cranelift: bool,
    /// Let an interrupt stop loops that make no call.
    pub interruptible: bool,
    /// Other images read and write the same globals.
    pub incremental: bool,
    pub emit: Option<Emit>,
}

/// A form of the program to give as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    /// The low-level IR, optimised.
    Low,
    /// Cranelift's IR, as Cranelift receives it.
    Clif,
    Assembly,
}

pub struct Compiled {
    pub image: Image,
    /// Empty unless `Options::emit` asked for it.
    pub text: String,
}

/// A fault of the compiler, or a limit of Cranelift.
#[derive(Clone, Debug)]
pub struct Error(String);

/// Compiles a machine's first program.
pub fn compile(program: &ir::Program, types: &mut Types, options: &Options) -> Result<Compiled, Error> {
    compile_onto(Tables::default(), program, types, options)
}

/// Compiles a program for a machine that has these tables.
pub fn compile_onto(
    tables: Tables,
    program: &ir::Program,
    types: &mut Types,
    options: &Options,
) -> Result<Compiled, Error> {
    let mut module = translate::translate(program, types, tables, options);
    if options.verify {
        module.functions.iter().try_for_each(low::verify).map_err(Error)?;
    }
    optimise::inline(&mut module);
    optimise::flatten(&mut module);
    let objects = emit::compile(&mut module, options)?;
    let listed = objects.iter().filter(|_| options.emit.is_some());
    let text = listed.map(|object| format!("; f{}\n{}\n", object.id.0, object.text)).collect();
    let counted_sites = if options.count { program.sites.len() as u32 } else { 0 };
    Ok(Compiled { image: Image::new(objects, module, counted_sites), text })
}

impl Error {
    fn new(cause: impl Display) -> Error {
        Error(cause.to_string())
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

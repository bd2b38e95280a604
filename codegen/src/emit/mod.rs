//! From the low-level IR to machine code, through Cranelift.

mod anchors;
mod arithmetic;
mod call;
mod condition;
mod function;
mod heap;
mod liveness;
mod node;
mod placement;
mod roots;
mod stores;

pub use call::Name;

use crate::low::{self, Form, Function, FunctionId, Op};
use crate::module::{Module, Support};
use crate::{Emit, Error, Options, optimise, platform};
use bumpalo::Bump;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self as clif, ExternalName};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedMachReloc, FinalizedRelocTarget};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use function::CallSite;
use std::sync::Mutex;
use worra_runtime::image::Frame;

/// Below this size, a second thread costs more than it saves.
const MIN_PARALLEL_SIZE: usize = 1500;
/// The time of Cranelift's optimiser grows with the square of a chain of blocks, so a larger function goes without it.
const MOST_OPTIMISED_BLOCKS: usize = 10_000;
/// Cranelift recurses over long chains of instructions.
const THREAD_STACK_BYTES: usize = 64 << 20;

/// The machine code of one function.
pub struct Object {
    pub id: FunctionId,
    pub name: String,
    /// What `Options::emit` asked for.
    pub text: String,
    pub code: Vec<u8>,
    pub offset_in_line: usize,
    pub references: Vec<Reference>,
    /// By the offset to which the call returns.
    pub frames: Vec<(u32, Frame)>,
}

/// A place in the code that the loader fills in.
pub struct Reference {
    pub offset: u32,
    pub name: Name,
    pub addend: i32,
}

/// The memory that a thread uses again for each function.
struct Workspace {
    context: Context,
    builder: FunctionBuilderContext,
    /// For the many short lists of one function's emission.
    arena: Bump,
}

/// What the emission of each function needs to know.
struct Shared<'a> {
    module: &'a Module,
    options: &'a Options,
    support: Support,
    signatures: Vec<(Vec<Form>, Form)>,
    is_leaf: Vec<bool>,
    machine: OwnedTargetIsa,
    plain_machine: OwnedTargetIsa,
}

/// Finishes and compiles the functions that are in use, the top level first. Takes them out of the module.
pub fn compile(module: &mut Module, options: &Options) -> Result<Vec<Object>, Error> {
    let signature =
        |function: &Function| (function.parameters().iter().map(|p| function[*p].form).collect(), function.result);
    let signatures = module.functions.iter().map(signature).collect();
    let is_leaf = module
        .functions
        .iter()
        .map(|function| !function.instructions().any(|node| matches!(node.op, Op::Call(..))))
        .collect();
    let mut queue: Vec<_> =
        module.reachable().into_iter().map(|id| (id, std::mem::take(&mut module.functions[id.index()]))).collect();
    queue.sort_by_cached_key(|entry| entry.1.size());
    let is_parallel = queue.iter().rev().skip(1).map(|entry| entry.1.size()).sum::<usize>() >= MIN_PARALLEL_SIZE;

    let plain_machine = machine(options, "none")?;
    let machine = machine(options, "speed")?;
    let shared = Shared { module, options, support: module.support, signatures, is_leaf, machine, plain_machine };
    let queue = Mutex::new(queue);
    let work = || {
        let mut workspace =
            Workspace { context: Context::new(), builder: FunctionBuilderContext::new(), arena: Bump::new() };
        let jobs = std::iter::from_fn(|| queue.lock().ok()?.pop());
        jobs.map(|(id, function)| compile_function(id, function, &mut workspace, &shared))
            .collect::<Result<Vec<_>, _>>()
    };
    let mut objects = std::thread::scope(|scope| {
        let spawn = || std::thread::Builder::new().stack_size(THREAD_STACK_BYTES).spawn_scoped(scope, work).ok();
        let helper = is_parallel.then(spawn).flatten();
        let mut objects = work()?;
        if let Some(helper) = helper {
            objects.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(objects)
    })?;
    objects.sort_unstable_by_key(|object| object.id);
    Ok(objects)
}

fn machine(options: &Options, opt_level: &str) -> Result<OwnedTargetIsa, Error> {
    let mut flags = settings::builder();
    let choices = [
        ("opt_level", opt_level),
        // Our own pass has already chosen what is worth hoisting.
        ("enable_licm", "false"),
        ("enable_verifier", if options.verify { "true" } else { "false" }),
        ("preserve_frame_pointers", "true"),
        ("enable_pinned_reg", "true"),
        ("machine_code_cfg_info", "true"),
        ("unwind_info", "false"),
    ];
    for (name, value) in choices {
        flags.set(name, value).map_err(Error::new)?;
    }
    platform::back_end(options.baseline_cpu, settings::Flags::new(flags))
}

fn compile_function(
    id: FunctionId,
    mut function: Function,
    Workspace { context, builder, arena }: &mut Workspace,
    shared: &Shared,
) -> Result<Object, Error> {
    let graph = optimise::finish(&mut function, &shared.module.known);
    if shared.options.verify {
        low::verify(&function).map_err(Error::new)?;
    }
    context.clear();
    arena.reset();
    let calls = function::emit(id, &function, &graph, FunctionBuilder::new(&mut context.func, builder), arena, shared);
    // A host may start the top level of an addition many times.
    let runs_once = id == FunctionId(0) && graph.loops.is_empty() && !shared.options.incremental;
    let is_optimised =
        !runs_once && !shared.options.plain_cranelift && context.func.dfg.num_blocks() <= MOST_OPTIMISED_BLOCKS;
    if is_optimised {
        stores::keep_stores(&mut context.func);
    }
    let mut text = match shared.options.emit {
        Some(Emit::Low) => function.to_string(),
        Some(Emit::Clif) => format!("function {}\n{}", function.name, context.func),
        _ => String::new(),
    };
    context.set_disasm(shared.options.emit == Some(Emit::Assembly));
    let machine = if is_optimised { &shared.machine } else { &shared.plain_machine };
    if let Err(error) = context.compile(&**machine, &mut ControlPlane::default()) {
        return Err(Error::new(format!("{:?} in {}", error.inner, function.name)));
    }
    let compiled = context.compiled_code().expect("the function has just been compiled");
    if let Some(assembly) = &compiled.vcode {
        text = format!("function {}\n{assembly}", function.name);
    }
    let references = compiled.buffer.relocs().iter().map(|relocation| reference(relocation, &context.func));
    Ok(Object {
        id,
        name: function.name.clone(),
        text,
        code: compiled.code_buffer().to_vec(),
        offset_in_line: placement::best_offset(compiled, &graph),
        references: references.collect::<Result<_, _>>()?,
        frames: frames(compiled, &calls, shared),
    })
}

fn reference(relocation: &FinalizedMachReloc, function: &clif::Function) -> Result<Reference, Error> {
    match relocation.target {
        FinalizedRelocTarget::ExternalName(ExternalName::User(name)) if platform::is_reference(relocation.kind) => {
            let name = Name::from(&function.params.user_named_funcs()[name]);
            Ok(Reference { offset: relocation.offset, name, addend: relocation.addend as i32 })
        }
        _ => Err(Error::new(format!("this processor needs {relocation:?}"))),
    }
}

/// Finds each call in the code by its source location. A tail call has none.
fn frames(compiled: &CompiledCode, calls: &[CallSite], shared: &Shared) -> Vec<(u32, Frame)> {
    let locations = compiled.buffer.get_srclocs_sorted();
    let layout = compiled.buffer.frame_layout().expect("Cranelift lays out every frame");
    let frame = |return_offset: u32| {
        let location = locations.get(locations.partition_point(|location| location.end < return_offset));
        let location = location.filter(|location| location.start < return_offset)?;
        let call = calls.get(location.loc.bits() as usize)?;
        let roots =
            call.roots.iter().map(|slot| layout.stackslots[*slot].offset as i32 - layout.frame_to_fp_offset as i32);
        Some((return_offset, Frame { roots: roots.collect(), sites: shared.module.places.sites(call.place) }))
    };
    compiled.buffer.call_sites().filter_map(|site| frame(site.ret_addr)).collect()
}

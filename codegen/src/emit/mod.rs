//! From the low-level IR to machine code, through Cranelift.

mod anchors;
mod arithmetic;
mod call;
mod condition;
mod function;
mod heap;
mod link;
mod liveness;
mod node;
mod placement;
mod roots;
mod stores;

pub use link::link;

use crate::low::{self, Form, Function, FunctionId, Op};
use crate::module::{Module, Support};
use crate::{Emit, Error, Options, optimise};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::ExternalName;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget};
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
    /// What `Options::emit` asked for.
    pub text: String,
    code: Vec<u8>,
    offset_in_line: usize,
    references: Vec<Reference>,
    frames: Vec<Frame>,
}

/// A 32-bit distance in the code, to be filled in.
struct Reference {
    offset: u32,
    name: (u32, u32),
    addend: i64,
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
        let mut context = Context::new();
        let jobs = std::iter::from_fn(|| queue.lock().ok()?.pop());
        jobs.map(|(id, function)| compile_function(id, function, &mut context, &shared)).collect::<Result<Vec<_>, _>>()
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
    let builder = match options.baseline_cpu {
        true => isa::lookup(target_lexicon::HOST).map_err(Error::new)?,
        false => cranelift_native::builder().map_err(Error::new)?,
    };
    builder.finish(settings::Flags::new(flags)).map_err(Error::new)
}

fn compile_function(
    id: FunctionId,
    mut function: Function,
    context: &mut Context,
    shared: &Shared,
) -> Result<Object, Error> {
    let graph = optimise::finish(&mut function, &shared.module.known);
    if shared.options.verify {
        low::verify(&function).map_err(Error::new)?;
    }
    context.clear();
    let calls = function::emit(id, &function, &graph, &mut context.func, shared);
    let is_optimised = !shared.options.plain_cranelift && context.func.dfg.num_blocks() <= MOST_OPTIMISED_BLOCKS;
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
    let mut references = Vec::new();
    for relocation in compiled.buffer.relocs() {
        let (Reloc::X86CallPCRel4 | Reloc::X86PCRel4, FinalizedRelocTarget::ExternalName(ExternalName::User(name))) =
            (relocation.kind, &relocation.target)
        else {
            return Err(Error::new(format!("this processor needs {relocation:?}")));
        };
        let name = &context.func.params.user_named_funcs()[*name];
        references.push(Reference {
            offset: relocation.offset,
            name: (name.namespace, name.index),
            addend: relocation.addend,
        });
    }
    let (code, offset_in_line) = (compiled.code_buffer().to_vec(), placement::best_offset(compiled, &graph));
    Ok(Object { id, text, code, offset_in_line, references, frames: frames(compiled, &calls, shared) })
}

/// Finds each call in the code by its source location. A tail call has none.
fn frames(compiled: &CompiledCode, calls: &[CallSite], shared: &Shared) -> Vec<Frame> {
    let locations = compiled.buffer.get_srclocs_sorted();
    let layout = compiled.buffer.frame_layout().expect("Cranelift lays out every frame");
    let frame = |return_offset: u32| {
        let location = locations.get(locations.partition_point(|location| location.end < return_offset));
        let location = location.filter(|location| location.start < return_offset)?;
        let call = calls.get(location.loc.bits() as usize)?;
        let roots =
            call.roots.iter().map(|slot| layout.stackslots[*slot].offset as i32 - layout.frame_to_fp_offset as i32);
        Some(Frame { return_offset, roots: roots.collect(), sites: shared.module.places.sites(call.place) })
    };
    compiled.buffer.call_sites().filter_map(|site| frame(site.ret_addr)).collect()
}

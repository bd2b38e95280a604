//! The `worra` command.

mod command;

#[global_allocator]
static ALLOCATOR: worra_runtime::ExitingAllocator = worra_runtime::ExitingAllocator;

fn main() {
    worra_runtime::exit_on_full_stack();
    // Exiting from inside leaves the compiler's data and the program's heap to the system, which is quicker.
    worra::internal::on_big_stack(|| std::process::exit(command::main().0.into()))
}

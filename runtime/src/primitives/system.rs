//! The process, the file system, clocks and random numbers.

use super::output::cause;
use crate::failure::{Failure, FailureKind, Outcome, Stop, fail};
use crate::routines::binding::{Never, routines};
use crate::runtime::Runtime;
use crate::text::quoted;
use crate::value::Value;
use std::io::Write;
use std::path::Path;
use std::time::{Instant, SystemTime};

routines! {
    Collects arguments() -> Value =
        |runtime| runtime.heap.list(&runtime.library.system.arguments, |heap, argument| heap.string(argument));
    Collects environment(&str) -> Value = environment;
    Stays exit(i64) -> Never = exit;
    Stays clock() -> f64 = |runtime| Ok(runtime.library.system.started.elapsed().as_secs_f64());
    Stays time() -> f64 = |_| Ok(SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64()));
    Stays write_file(&str, &str) -> Value = |runtime, path, text| write_file(runtime, path, text, false);
    Stays append_file(&str, &str) -> Value = |runtime, path, text| write_file(runtime, path, text, true);
    Collects try_write_file(&str, &str) -> Value =
        |runtime, path, text| runtime.attempt(|runtime| write_file(runtime, path, text, false));
    Stays path_exists(&str) -> bool = |_, path| Ok(Path::new(path).exists());
    Stays is_directory(&str) -> bool = |_, path| Ok(Path::new(path).is_dir());
    Collects list_directory(&str) -> Value = list_directory;
    Stays random_seed(i64) -> () = |runtime, seed| { runtime.library.system.random = seed as u64; Ok(()) };
    Stays random_int(i64) -> i64 = random_int;
    Stays random_float() -> f64 = |runtime| Ok((runtime.library.system.next_random() >> 11) as f64 / 2f64.powi(53));
}

pub(super) struct System {
    arguments: Vec<String>,
    started: Instant,
    random: u64,
}

impl System {
    pub fn new(arguments: Vec<String>) -> System {
        System { arguments, started: Instant::now(), random: 0 }
    }

    /// The SplitMix64 generator.
    fn next_random(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }
}

fn random_int(runtime: &mut Runtime, bound: i64) -> Outcome<i64> {
    if bound <= 0 {
        return fail(FailureKind::Argument, format!("there is no number from 0 up to but excluding {bound}"));
    }
    let bound = bound as u64;
    loop {
        let product = u128::from(runtime.library.system.next_random()) * u128::from(bound);
        // Dropping the lowest few products makes every result equally likely.
        if product as u64 >= bound || product as u64 >= bound.wrapping_neg() % bound {
            return Ok((product >> 64) as i64);
        }
    }
}

fn environment(runtime: &mut Runtime, name: &str) -> Outcome<Value> {
    std::env::var_os(name).map_or(Ok(Value::FALSE), |value| runtime.heap.string(&value.to_string_lossy()))
}

fn exit(runtime: &mut Runtime, status: i64) -> Outcome<Never> {
    let Ok(status) = u8::try_from(status) else {
        return fail(FailureKind::Argument, format!("an exit status lies between 0 and 255, so it cannot be {status}"));
    };
    runtime.library.output.flush()?;
    Err(Box::new(Stop::Exit(status.into())))
}

fn write_file(runtime: &mut Runtime, path: &str, text: &str, append: bool) -> Outcome<Value> {
    // The path may name the output itself.
    runtime.library.output.flush()?;
    let file = std::fs::File::options().create(true).write(true).append(append).truncate(!append).open(path);
    match file.and_then(|mut file| file.write_all(text.as_bytes())) {
        Ok(()) => Ok(Value::UNIT),
        Err(error) => fail(FailureKind::Input, format!("cannot write {}: {}", quoted(path), cause(&error))),
    }
}

fn list_directory(runtime: &mut Runtime, path: &str) -> Outcome<Value> {
    let names = std::fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<std::ffi::OsString> = names.map_err(|error| {
        Failure::new(FailureKind::Input, format!("cannot list {}: {}", quoted(path), cause(&error)))
    })?;
    names.sort_unstable();
    runtime.heap.list(names, |heap, name| heap.string(&name.to_string_lossy()))
}

//! What the library cannot say in Worra, or not as fast. Each file lists its routines first.

pub(crate) mod builders;
pub(crate) mod decode;
mod input;
mod json_parse;
mod json_tokens;
mod json_write;
pub(crate) mod maps;
mod numbers;
mod output;
mod positions;
mod records;
mod sharing;
mod strings;
mod system;
pub(crate) mod windows;

use crate::failure::{FailureKind, Outcome, Stop};
use crate::machine::Options;
use crate::routines::binding::Routine;
use crate::runtime::Runtime;
use crate::text::Text;
use crate::value::Value;
use std::hash::{BuildHasher, RandomState};

pub(crate) fn find(name: &str) -> Option<Routine> {
    let modules = [
        output::find,
        numbers::find,
        strings::find,
        builders::find,
        maps::find,
        input::find,
        records::find,
        json_parse::find,
        json_write::find,
        system::find,
        windows::find,
    ];
    modules.iter().find_map(|find| find(name))
}

/// The state behind the primitives.
pub(crate) struct Library {
    pub output: output::Output,
    pub input: input::Input,
    system: system::System,
    json_keys: json_parse::KeyTree,
    landmarks: positions::Landmarks,
    pub windows: windows::Windows,
    /// Kept for its capacity.
    scratch: Text,
    hash_seed: u64,
}

impl Library {
    pub fn new(options: Options) -> Library {
        Library {
            output: output::Output::new(options.output, options.errors, options.line_buffered),
            input: input::Input::new(options.input),
            system: system::System::new(options.arguments),
            json_keys: json_parse::KeyTree::default(),
            landmarks: positions::Landmarks::default(),
            windows: windows::Windows::default(),
            scratch: Text::default(),
            hash_seed: RandomState::new().hash_one(0),
        }
    }

    /// Those objects may have moved or died.
    pub fn forget_addresses(&mut self, is_at_risk: impl Fn(Value) -> bool) {
        self.landmarks.forget(&is_at_risk);
        self.windows.forget(is_at_risk);
    }
}

impl Runtime {
    /// Lends an empty buffer.
    fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Runtime, &mut Text) -> Outcome<T>) -> Outcome<T> {
        let mut text = std::mem::take(&mut self.library.scratch);
        let outcome = work(self, &mut text);
        if text.capacity() <= 64 << 10 {
            text.clear();
            self.library.scratch = text;
        }
        outcome
    }

    /// The string that `write` puts together.
    fn make_string(&mut self, write: impl FnOnce(&Runtime, &mut Text) -> Outcome<()>) -> Outcome<Value> {
        self.with_scratch(|runtime, text| {
            write(runtime, text)?;
            runtime.heap.string(text)
        })
    }

    /// `{ok = value}`, or `{error = message}` if the input was at fault.
    fn attempt(&mut self, work: impl FnOnce(&mut Runtime) -> Outcome<Value>) -> Outcome<Value> {
        let field = match work(self).map_err(|stop| *stop) {
            Ok(value) => ("ok", value),
            Err(Stop::Failure(failure)) if failure.kind == FailureKind::Input => {
                ("error", self.heap.string(&failure.message)?)
            }
            Err(stop) => return Err(stop.into()),
        };
        self.record(&[field])
    }
}

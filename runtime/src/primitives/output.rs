//! Standard output and standard error.

use super::numbers;
use crate::abi::kind;
use crate::failure::{Failure, FailureKind, Outcome, Stop};
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::value::Value;
use std::io::{self, ErrorKind, Write};

const BUFFER_BYTES: usize = 64 << 10;

routines! {
    Collects show(Value) -> Value = show;
    Stays print(Value) -> () = |runtime, value| write(runtime, value, "\n");
    Stays write(Value) -> () = |runtime, value| write(runtime, value, "");
    Stays write_fixed(i64, f64) -> () =
        |runtime, decimals, x| runtime.library.output.write(&numbers::fixed(decimals, x)?, "");
    Stays print_error(Value) -> () = print_error;
    Stays flush() -> () = |runtime| runtime.library.output.flush();
}

pub(crate) struct Output {
    stream: Box<dyn Write + Send>,
    errors: Box<dyn Write + Send>,
    buffer: Vec<u8>,
    is_eager: bool,
}

impl Output {
    pub fn new(stream: Box<dyn Write + Send>, errors: Box<dyn Write + Send>, is_eager: bool) -> Output {
        // Room for a last line break too: printing must not need memory that the system may refuse.
        Output { stream, errors, buffer: Vec::with_capacity(BUFFER_BYTES + 1), is_eager }
    }

    #[inline]
    fn write(&mut self, text: &str, ending: &str) -> Outcome<()> {
        if self.buffer.len() + text.len() > BUFFER_BYTES {
            self.flush()?;
        }
        if text.len() > BUFFER_BYTES {
            self.stream.write_all(text.as_bytes()).and_then(|()| self.stream.flush()).map_err(write_error)?;
        } else {
            self.buffer.extend_from_slice(text.as_bytes());
        }
        self.buffer.extend_from_slice(ending.as_bytes());
        if self.is_eager { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let written = self.stream.write_all(&self.buffer).and_then(|()| self.stream.flush());
        self.buffer.clear();
        written.map_err(write_error)
    }
}

fn write_error(error: io::Error) -> Box<Stop> {
    match error.kind() {
        ErrorKind::BrokenPipe => Box::new(Stop::ClosedOutput),
        _ => Failure::new(FailureKind::Output, format!("cannot write the output: {}", cause(&error))).into(),
    }
}

/// An error's message without the system's number.
pub(super) fn cause(error: &io::Error) -> String {
    let message = error.to_string();
    let message = message.split(" (os error").next().unwrap_or_default();
    let first = message.ceil_char_boundary(1);
    message[..first].to_lowercase() + &message[first..]
}

fn show(runtime: &mut Runtime, value: Value) -> Outcome<Value> {
    if value.is_int() {
        runtime.heap.string(itoa::Buffer::new().format(value.as_int()))
    } else if value.is(kind::STRING) {
        Ok(value)
    } else {
        runtime.make_string(|runtime, text| runtime.show(value, text))
    }
}

#[inline]
fn write(runtime: &mut Runtime, value: Value, ending: &str) -> Outcome<()> {
    if value.is(kind::STRING) {
        return runtime.library.output.write(value.text(), ending);
    }
    runtime.with_scratch(|runtime, text| {
        runtime.show(value, text)?;
        runtime.library.output.write(text, ending)
    })
}

fn print_error(runtime: &mut Runtime, value: Value) -> Outcome<()> {
    runtime.with_scratch(|runtime, text| {
        runtime.show(value, text)?;
        text.push('\n');
        let output = &mut runtime.library.output;
        // The two streams often go to one place, where the order should hold.
        output.flush()?;
        output.errors.write_all(text.as_bytes()).and_then(|()| output.errors.flush()).map_err(write_error)
    })
}

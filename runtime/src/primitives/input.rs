//! Reading standard input and files.

use super::decode::{self, BadText, UTF8_MARK, Wide};
use super::output::{Output, cause};
use crate::failure::{Failure, FailureKind, Outcome, Stop, fail};
use crate::heap::{Heap, MAX_STRING_BYTES, STRING_PREFIX};
use crate::platform::mapping::{HUGE_PAGE, Mapping};
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::text::quoted;
use crate::value::Value;
use std::io::{ErrorKind, Read};

const BLOCK: usize = 64 << 10;
const STANDARD_INPUT: &str = "standard input";

routines! {
    Collects read_all() -> Value = read_all;
    Collects try_read_all() -> Value = |runtime| runtime.attempt(read_all);
    Collects read_line() -> Value = read_line;
    Collects try_read_line() -> Value = |runtime| runtime.attempt(read_line);
    Collects read_file(&str) -> Value = read_file;
    Collects try_read_file(&str) -> Value = |runtime, path| runtime.attempt(|runtime| read_file(runtime, path));
    Stays next_char() -> Value = |runtime| Ok(reader(runtime).char()?.map_or(Value::FALSE, Value::char));
    Stays read_char() -> char = read_char;
    Stays read_bool() -> bool =
        |runtime| reader(runtime).token("#t or #f", |text| ["#f", "#t"].contains(&text).then_some(text == "#t"));
    Stays read_int() -> Value =
        |runtime| reader(runtime).token("an Int", |text| Value::checked_int(text.parse().ok()?));
    Stays read_float() -> f64 = |runtime| reader(runtime).token("a Float", |text| text.parse().ok());
}

pub(crate) struct Input {
    stream: Box<dyn Read + Send>,
    /// What is read and not yet used lies from `next` to `filled`.
    buffer: Vec<u8>,
    next: usize,
    filled: usize,
    /// The encoding has been looked at.
    started: bool,
    ended: bool,
    lines: usize,
}

impl Input {
    pub fn new(stream: Box<dyn Read + Send>) -> Input {
        Input { stream, buffer: Vec::new(), next: 0, filled: 0, started: false, ended: false, lines: 0 }
    }

    /// A terminal may give more after it has ended once.
    pub fn reopen(&mut self) {
        self.ended = false;
    }

    fn unused(&self) -> &[u8] {
        &self.buffer[self.next..self.filled]
    }

    fn bad_text(&self, bad: BadText) -> Box<Stop> {
        Failure::new(FailureKind::Input, bad.message(STANDARD_INPUT, self.lines)).into()
    }
}

/// Standard input, with what reading it involves.
struct Reader<'a> {
    input: &'a mut Input,
    output: &'a mut Output,
    heap: &'a mut Heap,
}

fn reader(runtime: &mut Runtime) -> Reader<'_> {
    Reader { input: &mut runtime.library.input, output: &mut runtime.library.output, heap: &mut runtime.heap }
}

impl Reader<'_> {
    /// Reads some more; false at the end.
    fn fill(&mut self) -> Outcome<bool> {
        let input = &mut *self.input;
        if input.ended {
            return Ok(false);
        }
        // A prompt must be seen before its answer is awaited.
        self.output.flush()?;
        if input.next > 0 {
            input.buffer.copy_within(input.next..input.filled, 0);
            (input.next, input.filled) = (0, input.filled - input.next);
        }
        if input.filled == input.buffer.len() {
            let more = input.filled.max(BLOCK);
            self.heap.check_room(input.filled)?;
            input.buffer.try_reserve_exact(more).map_err(|_| Failure::out_of_memory())?;
            input.buffer.resize(input.filled + more, 0);
        }
        // A stream that fails has ended too, or a script that goes on after the error would never finish.
        input.ended = true;
        let count = read_some(&mut input.stream, &mut input.buffer[input.filled..], STANDARD_INPUT)?;
        input.filled += count;
        input.ended = count == 0;
        Ok(count > 0)
    }

    /// UTF-8 is read as it comes. Other encodings, and lines that end in CR, are read whole and converted.
    #[inline]
    fn start(&mut self) -> Outcome<()> {
        if std::mem::replace(&mut self.input.started, true) { Ok(()) } else { self.detect_encoding() }
    }

    #[cold]
    fn detect_encoding(&mut self) -> Outcome<()> {
        while self.input.filled < 4 && !self.input.unused().contains(&b'\n') && self.fill()? {}
        let wide = Wide::detect(self.input.unused());
        let unused = self.input.unused();
        if wide.is_some() || decode::ends_lines_in_cr(unused) {
            while self.fill()? {}
            let input = &mut *self.input;
            input.buffer.truncate(input.filled);
            if let Some(wide) = wide {
                input.filled = 0;
                input.buffer = wide.decode(&input.buffer).map_err(|bad| input.bad_text(bad))?.into_bytes();
            }
            input.filled = decode::clean(&mut input.buffer);
        } else if unused.starts_with(UTF8_MARK) {
            self.input.next = UTF8_MARK.len();
        }
        Ok(())
    }

    fn line(&mut self) -> Outcome<Value> {
        self.start()?;
        let mut searched = 0;
        let length = loop {
            if let Some(offset) = memchr::memchr(b'\n', &self.input.unused()[searched..]) {
                break searched + offset + 1;
            }
            searched = self.input.unused().len();
            if !self.fill()? {
                break searched;
            }
        };
        if length == 0 {
            return Ok(Value::FALSE);
        }
        let line = &self.input.unused()[..length];
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let line = decode::validate(line.strip_suffix(b"\r").unwrap_or(line)).map_err(|bad| self.input.bad_text(bad));
        let string = line.and_then(|line| self.heap.string(line));
        // A bad line is used up too, so that a script can go on after it.
        self.input.next += length;
        self.input.lines += 1;
        string
    }

    fn peek(&mut self) -> Outcome<Option<char>> {
        self.start()?;
        loop {
            let unused = self.input.unused();
            if let Some(&byte @ (b'\n' | b' '..0x80)) = unused.first() {
                return Ok(Some(byte.into()));
            }
            let start = &unused[..unused.len().min(4)];
            match start.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
                Some('\r') if start.starts_with(b"\r\n") => self.input.next += 1,
                Some('\r') if start.len() == 1 && !self.input.ended => _ = self.fill()?,
                Some(character) => return Ok(Some(character)),
                None if start.len() < 4 && !self.input.ended => _ = self.fill()?,
                None => return decode::validate(start).map(|_| None).map_err(|bad| self.input.bad_text(bad)),
            }
        }
    }

    fn char(&mut self) -> Outcome<Option<char>> {
        let character = self.peek()?;
        self.input.next += character.map_or(0, char::len_utf8);
        self.input.lines += usize::from(character == Some('\n'));
        Ok(character)
    }

    /// Skips spaces, then reads up to the next one.
    fn token<T>(&mut self, wanted: &str, parse: impl Fn(&str) -> Option<T>) -> Outcome<T> {
        while self.peek()?.is_some_and(char::is_whitespace) {
            self.char()?;
        }
        let mut token = String::new();
        while token.len() < BLOCK && self.peek()?.is_some_and(|character| !character.is_whitespace()) {
            token.extend(self.char()?);
        }
        parse(&token).ok_or_else(|| {
            let found = if token.is_empty() { "its end".to_owned() } else { quoted(&token) };
            let message =
                format!("expected {wanted} at line {} of {STANDARD_INPUT}, found {found}", self.input.lines + 1);
            Failure::new(FailureKind::Input, message).into()
        })
    }
}

fn read_char(runtime: &mut Runtime) -> Outcome<char> {
    let character = reader(runtime).char()?;
    character
        .map_or_else(|| fail(FailureKind::Input, format!("expected a Char, found the end of {STANDARD_INPUT}")), Ok)
}

fn read_line(runtime: &mut Runtime) -> Outcome<Value> {
    reader(runtime).line()
}

fn read_all(runtime: &mut Runtime) -> Outcome<Value> {
    runtime.library.output.flush()?;
    let input = &mut runtime.library.input;
    let buffered = &input.buffer[input.next..input.filled];
    let rest = (&mut input.stream).take(if input.ended { 0 } else { u64::MAX });
    let text = read_text(&mut runtime.heap, &mut buffered.chain(rest), STANDARD_INPUT, input.lines);
    (input.next, input.started, input.ended) = (input.filled, true, true);
    text
}

fn read_file(runtime: &mut Runtime, path: &str) -> Outcome<Value> {
    let name = quoted(path);
    let mut file = std::fs::File::open(path).map_err(|error| read_error(&name, &error))?;
    read_text(&mut runtime.heap, &mut file, &name, 0)
}

/// Reads into a mapping that grows without copying and then becomes the string, so the text is in memory only once.
fn read_text(heap: &mut Heap, stream: &mut dyn Read, source: &str, lines: usize) -> Outcome<Value> {
    let bad_text = |bad: BadText| Failure::new(FailureKind::Input, bad.message(source, lines));
    let mut memory = Mapping::new(BLOCK).ok_or_else(Failure::out_of_memory)?;
    let mut end = STRING_PREFIX;
    while let count @ 1.. = read_some(stream, &mut memory.bytes()[end..], source)? {
        end += count;
        if end > MAX_STRING_BYTES {
            return fail(
                FailureKind::Input,
                format!("{source} is too large for one string, which holds less than 4 GiB"),
            );
        }
        if end == memory.length() {
            heap.check_room(end)?;
            let length = if end < HUGE_PAGE { 2 * end } else { (end + end / 2).next_multiple_of(HUGE_PAGE) };
            memory.resize(length).ok_or_else(Failure::out_of_memory)?;
            memory.prefer_huge_pages(length);
        }
    }
    let bytes = &mut memory.bytes()[STRING_PREFIX..end];
    if let Some(wide) = Wide::detect(bytes) {
        heap.check_room(2 * bytes.len())?;
        let mut narrow = wide.decode(bytes).map_err(bad_text)?.into_bytes();
        drop(memory);
        let length = decode::clean(&mut narrow);
        return heap.string(decode::validate(&narrow[..length]).map_err(bad_text)?);
    }
    let length = decode::clean(bytes);
    let text = decode::validate(&bytes[..length]).map_err(bad_text)?;
    if length < BLOCK {
        return heap.string(text);
    }
    let chars = text.chars().count();
    heap.string_in_mapping(memory, length, chars)
}

fn read_some(stream: &mut dyn Read, buffer: &mut [u8], source: &str) -> Outcome<usize> {
    loop {
        match stream.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return Ok(result.map_err(|error| read_error(source, &error))?),
        }
    }
}

fn read_error(source: &str, error: &std::io::Error) -> Failure {
    Failure::new(FailureKind::Input, format!("cannot read {source}: {}", cause(error)))
}

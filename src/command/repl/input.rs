//! Reads whole inputs, from a terminal or from a pipe.

use crate::command::console;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use std::io::{self, BufRead, BufReader, Chain, Cursor, IsTerminal, Read, Stdin};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use worra_frontend::limits::FILE_BYTES;
use worra_frontend::source_text;
use worra_frontend::syntax::is_incomplete;
use worra_runtime::{Interrupter, ends_lines_in_cr};

pub enum Reader {
    Terminal { editor: Box<DefaultEditor>, history: Option<PathBuf> },
    Pipe { input: SharedInput, started: bool },
}

/// Standard input, of which the program takes only the lines that it reads.
#[derive(Clone)]
pub struct SharedInput {
    stream: Arc<Mutex<Stream>>,
    interrupter: Arc<OnceLock<Interrupter>>,
}

/// Standard input, after what was read ahead to be decoded.
type Stream = BufReader<Chain<Cursor<String>, Stdin>>;

impl Reader {
    pub fn new(input: SharedInput) -> Reader {
        let Some(Ok(mut editor)) = io::stdin().is_terminal().then(DefaultEditor::new) else {
            return Reader::Pipe { input, started: false };
        };
        let history = history_file();
        // A history that cannot be read or kept is no reason to stop.
        _ = history.as_ref().map(|file| editor.load_history(file));
        Reader::Terminal { editor: Box::new(editor), history }
    }

    /// The next input, or `None` at the end.
    pub fn next(&mut self) -> io::Result<Option<String>> {
        match self {
            Reader::Pipe { input, started } => {
                if !std::mem::replace(started, true) {
                    input.decode_saved_file()?;
                }
                input.next()
            }
            Reader::Terminal { editor, history } => {
                let text = prompt(editor)?;
                if let Some(text) = &text {
                    _ = editor.add_history_entry(text.trim_end());
                    _ = history.as_ref().map(|file| editor.append_history(file));
                }
                Ok(text)
            }
        }
    }
}

/// An unfinished input goes on. So does one whose last line is indented, until a blank line.
fn prompt(editor: &mut DefaultEditor) -> io::Result<Option<String>> {
    let mut text = String::new();
    loop {
        match editor.readline(if text.is_empty() { "> " } else { ". " }) {
            Ok(line) if line.trim().is_empty() => return Ok(Some(text)),
            Ok(line) => {
                let indented = !text.is_empty() && line.starts_with([' ', '\t']);
                text.extend([&line, "\n"]);
                if !indented && !is_unfinished(&text) {
                    return Ok(Some(text));
                }
            }
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) => return Ok(Some(text).filter(|text| !text.is_empty())),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => console::error(NOT_UTF8),
            Err(cause) => return Err(io::Error::other(cause)),
        }
    }
}

const NOT_UTF8: &str = "this input is not UTF-8";

fn is_unfinished(text: &str) -> bool {
    match text.trim_start().strip_prefix(':') {
        Some(command) => {
            command.starts_with(['t', 'c']) && command.split_once(' ').is_some_and(|(_, code)| is_incomplete(code))
        }
        None => is_incomplete(text),
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("worra");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

impl SharedInput {
    pub fn new() -> SharedInput {
        let stream = Arc::new(Mutex::new(BufReader::with_capacity(1 << 20, Cursor::default().chain(io::stdin()))));
        SharedInput { stream, interrupter: Arc::default() }
    }

    /// A program that waits for input then stops when it is interrupted.
    pub fn give_way_to(&self, interrupter: Interrupter) {
        _ = self.interrupter.set(interrupter);
    }

    /// The signal is handled on another thread, so it does not end a read.
    fn await_data(&self) -> io::Result<()> {
        const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        while matches!(poll(&mut [PollFd::new(&io::stdin(), PollFlags::IN)], Some(&PATIENCE)), Ok(0) | Err(Errno::INTR))
        {
            if self.interrupter.get().is_some_and(Interrupter::is_interrupted) {
                return Err(io::Error::other("interrupted"));
            }
        }
        Ok(())
    }

    /// UTF-16 and lines that end in CR come from a saved file, so waiting for the end keeps nobody from an answer.
    fn decode_saved_file(&self) -> io::Result<()> {
        let mut input = self.lock();
        let start = input.fill_buf()?;
        let is_wide = matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..]);
        if is_wide || ends_lines_in_cr(start) {
            let mut bytes = Vec::new();
            input.by_ref().take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
            let text = source_text(&bytes).map_err(io::Error::other)?;
            *input = BufReader::with_capacity(input.capacity(), Cursor::new(text).chain(io::stdin()));
        }
        Ok(())
    }

    /// An input takes in the lines that would continue it in a file, but never waits for one once it is whole.
    fn next(&self) -> io::Result<Option<String>> {
        let mut input = self.lock();
        let mut bytes = Vec::new();
        loop {
            let room = FILE_BYTES.saturating_sub(bytes.len()) as u64;
            let ended = input.by_ref().take(room).read_until(b'\n', &mut bytes)? == 0;
            if bytes.len() >= FILE_BYTES {
                return Err(io::Error::other(format!("one input is over {} MiB", FILE_BYTES >> 20)));
            }
            if ended || !(continues(input.buffer(), &bytes) || is_unfinished_before(input.buffer(), &bytes)) {
                break;
            }
        }
        match String::from_utf8(bytes) {
            Ok(text) if text.is_empty() => Ok(None),
            Ok(text) => Ok(Some(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))),
            Err(_) => {
                console::error(NOT_UTF8);
                Ok(Some(String::new()))
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, Stream> {
        self.stream.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn continues(ahead: &[u8], input: &[u8]) -> bool {
    let starts = [" ", "\t", "|", "and ", "else "];
    !input.starts_with(b":") && starts.iter().any(|start| ahead.starts_with(start.as_bytes()))
}

/// A command ends whatever input stands before it.
fn is_unfinished_before(ahead: &[u8], input: &[u8]) -> bool {
    !(ahead.starts_with(b":") && ahead.get(1).is_some_and(u8::is_ascii_alphabetic))
        && is_unfinished(&String::from_utf8_lossy(input))
}

impl Read for SharedInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut input = self.lock();
        if input.buffer().is_empty() {
            self.await_data()?;
        }
        let mut line = input.fill_buf()?.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
        let length = line.read(buffer)?;
        input.consume(length);
        Ok(length)
    }
}

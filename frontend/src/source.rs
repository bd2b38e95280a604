//! Source files and places in them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Span) -> Self {
        Self { end: last.end.max(self.end), ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Both start at 1, and a column counts characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// The decoded text of every file of a program. The main file is the first.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Arc<SourceFile>>,
}

#[derive(Debug)]
struct SourceFile {
    path: String,
    text: Cow<'static, str>,
    line_starts: OnceLock<Vec<u32>>,
}

impl Sources {
    /// The lines of `text` must end in a bare line feed, as after `decode`.
    pub fn add(&mut self, path: impl Into<String>, text: impl Into<Cow<'static, str>>) -> FileId {
        self.files.push(Arc::new(SourceFile { path: path.into(), text: text.into(), line_starts: OnceLock::new() }));
        FileId(self.files.len() as u32 - 1)
    }

    pub fn files(&self) -> impl ExactSizeIterator<Item = FileId> + use<> {
        (0..self.files.len() as u32).map(FileId)
    }

    pub fn path(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].path
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].text
    }

    /// Where a span starts.
    pub fn position(&self, span: Span) -> Position {
        let text = self.text(span.file);
        let offset = text.floor_char_boundary(span.start as usize);
        let line = self.line_starts(span.file).partition_point(|start| *start as usize <= offset) as u32;
        let column = text[self.line_range(span.file, line).start..offset].chars().count() as u32 + 1;
        Position { line, column }
    }

    /// The bytes of a line, without its line feed.
    pub fn line_range(&self, file: FileId, line: u32) -> Range<usize> {
        let starts = self.line_starts(file);
        let length = self.text(file).len();
        let start = starts.get(line.saturating_sub(1) as usize).map_or(length, |start| *start as usize);
        start..starts.get(line.max(1) as usize).map_or(length, |next| *next as usize - 1)
    }

    /// `FILE:LINE:COLUMN`.
    pub fn place(&self, span: Span) -> String {
        let Position { line, column } = self.position(span);
        format!("{}:{line}:{column}", self.path(span.file))
    }

    fn line_starts(&self, file: FileId) -> &[u32] {
        let file = &self.files[file.0 as usize];
        let after_breaks = || file.text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        file.line_starts.get_or_init(|| [0].into_iter().chain(after_breaks()).collect())
    }
}

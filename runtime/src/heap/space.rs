//! Old space: chunks that are filled from the start, and the spare ones.

use crate::abi::MAX_INLINE_BYTES;
use crate::platform::mapping::{HUGE_PAGE, Mapping};
use std::ops::Range;

const CHUNK: usize = HUGE_PAGE;

#[derive(Default)]
pub(super) struct Space {
    /// The last is being filled.
    chunks: Vec<Chunk>,
    pub top: usize,
    pub limit: usize,
    /// Objects from here on have not been scanned: a chunk's index and an offset in it.
    pub scanned: (usize, usize),
    /// Spare chunks whose pages are resident, and those that were never touched.
    warm: Vec<Mapping>,
    cold: Vec<Mapping>,
}

pub(super) struct Chunk {
    memory: Mapping,
    /// Where its objects end, once it is no longer the last.
    end: usize,
}

impl Space {
    pub fn bytes(&self) -> usize {
        self.chunks.len() * CHUNK - (self.limit - self.top)
    }

    pub fn has_room(&self, bytes: usize) -> bool {
        self.top + bytes <= self.limit
    }

    pub fn bump(&mut self, bytes: usize) -> *mut u64 {
        self.top += bytes;
        (self.top - bytes) as *mut u64
    }

    /// Gets spare chunks for so many bytes of objects. A collection cannot stop halfway, so it asks first.
    pub fn reserve(&mut self, bytes: usize) -> Option<()> {
        let missing = chunks_for(bytes).saturating_sub(self.warm.len() + self.cold.len());
        if missing > 0 {
            let mut memory = Mapping::aligned(missing * CHUNK)?;
            memory.prefer_huge_pages(usize::MAX);
            self.cold.extend((0..missing).map(|_| memory.split_front(CHUNK)));
        }
        Some(())
    }

    #[cold]
    pub fn next_chunk(&mut self) {
        if let Some(last) = self.chunks.last_mut() {
            last.end = self.top;
        }
        let memory = self.warm.pop().or_else(|| self.cold.pop()).expect("chunks are reserved before they are needed");
        (self.top, self.limit) = (memory.start(), memory.end());
        self.chunks.push(Chunk { memory, end: 0 });
    }

    /// Where the objects of a chunk lie.
    pub fn range(&self, index: usize) -> Option<Range<usize>> {
        let chunk = self.chunks.get(index)?;
        Some(chunk.memory.start()..if self.is_last(index) { self.top } else { chunk.end })
    }

    pub fn is_last(&self, index: usize) -> bool {
        index + 1 == self.chunks.len()
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        (0..).map_while(|index| self.range(index))
    }

    /// Starts afresh, and hands over the chunks that were in use.
    pub fn flip(&mut self) -> Vec<Chunk> {
        (self.top, self.limit, self.scanned) = (0, 0, (0, 0));
        std::mem::take(&mut self.chunks)
    }

    /// Takes back emptied chunks, keeping enough for `bytes`; the rest return to the system.
    pub fn recycle(&mut self, chunks: Vec<Chunk>, bytes: usize) {
        self.warm.extend(chunks.into_iter().map(|chunk| chunk.memory));
        self.warm.truncate(chunks_for(bytes));
        self.cold.truncate(chunks_for(bytes) - self.warm.len());
    }
}

fn chunks_for(bytes: usize) -> usize {
    bytes / (CHUNK - MAX_INLINE_BYTES) + 1
}

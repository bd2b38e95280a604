//! The program's output, which the next prompt must not overwrite.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Standard output, and whether it stands in the middle of a line.
#[derive(Clone, Default)]
pub struct SharedOutput(Arc<AtomicBool>);

impl SharedOutput {
    pub fn finish_line(&mut self) {
        if self.0.load(Ordering::Relaxed) {
            // The next answer will meet the same fault, and report it.
            _ = self.write_all(b"\n");
        }
    }
}

impl Write for SharedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = io::stdout().write(bytes)?;
        bytes[..count].last().iter().for_each(|last| self.0.store(**last != b'\n', Ordering::Relaxed));
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

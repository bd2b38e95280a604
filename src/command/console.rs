//! The command's own output. Colour is written always, and stripped unless a terminal wants it.

use super::Exit;
use anstyle::{AnsiColor, Style};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
const ERROR: Style = AnsiColor::BrightRed.on_default().bold();

pub fn print(text: &str) -> Result<(), Exit> {
    written(write_styled(text))
}

/// For a command that would go on for ever: it is done once nobody reads.
pub fn print_or_leave(text: &str) -> Result<(), Exit> {
    write_styled(text).map_err(|error| written(Err(error)).err().unwrap_or(Exit::DONE))
}

fn write_styled(text: &str) -> std::io::Result<()> {
    let mut out = anstream::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}

/// Prints text that is data, byte for byte.
pub fn print_exactly(text: &str) -> Result<(), Exit> {
    let mut out = std::io::stdout().lock();
    written(out.write_all(text.as_bytes()).and_then(|()| out.flush()))
}

pub fn print_json(object: &serde_json::Value) -> Result<(), Exit> {
    print_exactly(&format!("{object}\n"))
}

fn written(result: std::io::Result<()>) -> Result<(), Exit> {
    match result {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(cannot("write to standard output", error)),
        _ => Ok(()),
    }
}

/// Writes to standard error. There is nowhere to report that this failed.
pub fn inform(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn error(message: impl Display) {
    inform(&format!("{ERROR}error{ERROR:#}{STRONG}: {message}{STRONG:#}\n"));
}

pub fn wrong_call(message: impl Display) -> Exit {
    error(message);
    Exit::WRONG_CALL
}

pub fn cannot(action: impl Display, cause: std::io::Error) -> Exit {
    wrong_call(format_args!("cannot {action}: {}", worra::internal::describe_io(&cause)))
}

/// Guards against a slip such as `-o main.wr`.
pub fn refuse_to_overwrite(source: &Path, output: &Path) -> Result<(), Exit> {
    let is_source = output.extension().is_some_and(|extension| extension == "wr" || extension == "grift");
    if is_source || output.canonicalize().is_ok_and(|output| source.canonicalize().is_ok_and(|source| source == output))
    {
        return Err(wrong_call(format_args!("{} is a program's source, so choose another output", output.display())));
    }
    Ok(())
}

pub fn write_file(path: &Path, text: &str) -> Result<(), Exit> {
    std::fs::write(path, text).map_err(|cause| cannot(format_args!("write {}", path.display()), cause))
}

/// Columns of text under a faint head. The first stands to the left and the others to the right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |(index, row): (usize, &Vec<String>)| {
        let rest: Vec<_> = row.iter().zip(&widths).skip(1).map(|(text, width)| format!("   {text:>width$}")).collect();
        let style = if index == 0 { FAINT } else { Style::new() };
        let line = format!("{:2$}{}", row[0], rest.concat(), widths[0]);
        format!("{style}{}{style:#}\n", line.trim_end())
    };
    rows.iter().enumerate().map(line).collect()
}

/// A count with its digits in groups of three.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

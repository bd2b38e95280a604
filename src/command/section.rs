//! Keeps a built program in a section of its own of an ELF file, where `strip` and its like leave it alone.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

/// One of the section types that are reserved for applications.
const PROGRAM: u32 = 0x8077_6f72;
/// The size of the file's header, and of each section's.
const HEADER: usize = 64;

// Offsets in the file's header, then in a section's.
const TABLE_START: usize = 40;
const TABLE_LENGTH: usize = 60;
const NAMES_INDEX: usize = 62;
const TYPE: usize = 4;
const START: usize = 24;
const SIZE: usize = 32;

type Header = [u8; HEADER];

/// Appends the bytes, then the sections' names and table with one more entry each.
pub fn add(file: &File, bytes: &[u8]) -> io::Result<()> {
    let (mut header, mut table) = headers(file)?;
    let names_header = table.get_mut(number::<2>(&header, NAMES_INDEX) as usize).ok_or_else(damaged)?;
    let (start, mut names) = (file.metadata()?.len(), contents(file, names_header)?);
    let mut own = [0; HEADER];
    set::<4>(&mut own, 0, names.len() as u64);
    set::<4>(&mut own, TYPE, PROGRAM.into());
    set::<8>(&mut own, START, start);
    set::<8>(&mut own, SIZE, bytes.len() as u64);
    names.extend(b".worra\0");
    set::<8>(names_header, START, start + bytes.len() as u64);
    set::<8>(names_header, SIZE, names.len() as u64);
    table.push(own);

    let table_start = (start + (bytes.len() + names.len()) as u64).next_multiple_of(8);
    set::<8>(&mut header, TABLE_START, table_start);
    set::<2>(&mut header, TABLE_LENGTH, table.len() as u64);
    file.write_all_at(&[bytes, &names].concat(), start)?;
    file.write_all_at(table.as_flattened(), table_start)?;
    file.write_all_at(&header, 0)
}

/// What `add` put in the file, if anything.
pub fn read(file: &File) -> io::Result<Option<Vec<u8>>> {
    let table = headers(file)?.1;
    let own = table.iter().find(|section| number::<4>(section, TYPE) == u64::from(PROGRAM));
    own.map(|section| contents(file, section)).transpose()
}

pub fn damaged() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "the executable is damaged")
}

fn headers(file: &File) -> io::Result<(Header, Vec<Header>)> {
    let mut header = [0; HEADER];
    file.read_exact_at(&mut header, 0)?;
    let mut table = vec![[0; HEADER]; number::<2>(&header, TABLE_LENGTH) as usize];
    file.read_exact_at(table.as_flattened_mut(), number::<8>(&header, TABLE_START)).map_err(|_| damaged())?;
    Ok((header, table))
}

fn contents(file: &File, section: &Header) -> io::Result<Vec<u8>> {
    let size = number::<8>(section, SIZE);
    let mut bytes = if size <= file.metadata()?.len() { vec![0; size as usize] } else { return Err(damaged()) };
    file.read_exact_at(&mut bytes, number::<8>(section, START)).map_err(|_| damaged())?;
    Ok(bytes)
}

fn number<const BYTES: usize>(header: &Header, offset: usize) -> u64 {
    header[offset..offset + BYTES].iter().rfold(0, |high, byte| high << 8 | u64::from(*byte))
}

fn set<const BYTES: usize>(header: &mut Header, offset: usize, value: u64) {
    header[offset..offset + BYTES].copy_from_slice(&value.to_le_bytes()[..BYTES]);
}

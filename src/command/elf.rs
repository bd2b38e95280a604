//! The `worra` executable as an ELF file: which build it is, and copies of it that hold a program.

use object::build::elf::{Builder, SectionData};
use object::read::elf::{ElfFile64, NoteIterator};
use object::{LittleEndian, Object, elf};
use std::ffi::OsString;
use std::fmt::Display;
use std::fs;
use std::io;
use worra_runtime::this_executable::{self, PLACE_SECTION};

/// Names the running executable even if its file was since moved or replaced.
const THIS_EXECUTABLE: &str = "/proc/self/exe";
const PROGRAM_SECTION: &str = ".worra";
const PAGE_BYTES: u64 = 4096;

/// The linker's hash of the running executable.
pub fn build_id() -> Option<&'static [u8]> {
    let notes = this_executable::notes().into_iter().filter_map(|(bytes, alignment)| {
        NoteIterator::<elf::FileHeader64<LittleEndian>>::new(LittleEndian, alignment, bytes).ok()
    });
    let mut notes = notes.flat_map(|notes| notes.map_while(Result::ok));
    let id = notes.find(|note| note.name() == elf::ELF_NOTE_GNU && note.n_type(LittleEndian) == elf::NT_GNU_BUILD_ID);
    id.map(|note| note.desc())
}

/// A copy of this executable in which `this_executable::built_program` gives `program`.
///
/// The program is both a section and a segment that is loaded, so every tool that strips a file keeps it.
pub fn copy_with(program: &[u8]) -> io::Result<Vec<u8>> {
    let original = own_file()?;
    let mut file = Builder::read(&*original).map_err(cannot_copy)?;
    // The table of segments has no room to grow, and a program runs without its notes.
    let notes = file.segments.iter_mut().filter(|segment| segment.p_type == elf::PT_NOTE).last();
    notes.ok_or_else(|| cannot_copy("it has no notes"))?.delete = true;

    let section = file.sections.add();
    section.name = PROGRAM_SECTION.into();
    section.sh_type = elf::SHT_PROGBITS;
    section.sh_flags = elf::SHF_ALLOC.into();
    section.sh_addralign = 1;
    section.sh_size = program.len() as u64;
    section.data = SectionData::Data(program.into());
    file.segments.add_load_segment(elf::PF_R, PAGE_BYTES).append_section(section);

    let place = [section.sh_addr, section.sh_size].map(u64::to_le_bytes).concat();
    let holder = file.sections.iter_mut().find(|section| *section.name == *PLACE_SECTION.as_bytes());
    holder.ok_or_else(|| cannot_copy("it has lost a section"))?.data = SectionData::Data(place.into());
    let mut copy = Vec::new();
    file.write(&mut copy).map_err(cannot_copy)?;
    Ok(copy)
}

/// Under `ld.so`, or without /proc, only the name that this process was started by leads to its file.
fn own_file() -> io::Result<Vec<u8>> {
    let paths = [OsString::from(THIS_EXECUTABLE)].into_iter().chain(std::env::args_os().next());
    let is_this_build = |bytes: &Vec<u8>| {
        ElfFile64::<LittleEndian>::parse(&**bytes).is_ok_and(|file| file.build_id().is_ok_and(|id| id == build_id()))
    };
    let found = paths.filter_map(|path| fs::read(path).ok()).find(is_this_build);
    found.ok_or_else(|| cannot_copy("its file cannot be read"))
}

fn cannot_copy(reason: impl Display) -> io::Error {
    io::Error::other(format!("the `worra` executable cannot be copied: {reason}"))
}

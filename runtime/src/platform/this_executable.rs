//! The running executable as it lies in memory. Its file may be unreadable, stripped or gone.

use libc::{Elf64_Phdr, PF_R, PT_LOAD, PT_NOTE, c_int, c_void, dl_phdr_info};
use std::io;

/// The name of the section that holds `PROGRAM_PLACE`.
pub const PLACE_SECTION: &str = ".worra.place";

/// The address, as linked, and the length of a built program. `worra build` fills them in, in its copy of the file.
#[unsafe(link_section = ".worra.place")]
static PROGRAM_PLACE: [u64; 2] = [0; 2];

const PAGE_BYTES: usize = 4096;

/// What `worra build` put in this executable, or `None` in the compiler itself. It is empty if it was lost since.
pub fn built_program() -> Option<&'static [u8]> {
    // SAFETY: it is a static. The read is volatile, since its value is not the one that was compiled.
    let [address, length] = unsafe { (&raw const PROGRAM_PLACE).read_volatile() };
    (address != 0).then(|| Segments::find().and_then(|segments| segments.bytes(address, length)).unwrap_or_default())
}

/// Each segment of ELF notes, with its alignment.
pub fn notes() -> Vec<(&'static [u8], u64)> {
    let Some(segments) = Segments::find() else { return Vec::new() };
    let notes = segments.headers.iter().filter(|header| header.p_type == PT_NOTE);
    notes.filter_map(|header| Some((segments.bytes(header.p_vaddr, header.p_filesz)?, header.p_align))).collect()
}

struct Segments {
    /// What the loader added to each address.
    base: u64,
    headers: &'static [Elf64_Phdr],
}

impl Segments {
    fn find() -> Option<Segments> {
        unsafe extern "C" fn take_first(object: *mut dl_phdr_info, _: usize, found: *mut c_void) -> c_int {
            // SAFETY: `found` is the variable below, and the headers of the executable stay mapped.
            unsafe {
                let headers = std::slice::from_raw_parts((*object).dlpi_phdr, (*object).dlpi_phnum.into());
                *found.cast() = Some(Segments { base: (*object).dlpi_addr, headers });
            }
            1
        }
        let mut found: Option<Segments> = None;
        // SAFETY: the callback agrees with its data. The first object is the executable, also under `ld.so`.
        unsafe { libc::dl_iterate_phdr(Some(take_first), (&raw mut found).cast()) };
        found
    }

    /// `None` unless they all lie in one segment that is only read, and in the file.
    fn bytes(&self, address: u64, length: u64) -> Option<&'static [u8]> {
        let end = address.checked_add(length)?;
        self.headers.iter().find(|header| {
            let is_constant = header.p_type == PT_LOAD && header.p_flags & (PF_R | libc::PF_W) == PF_R;
            is_constant && header.p_vaddr <= address && end - header.p_vaddr <= header.p_filesz
        })?;
        let start = self.base.wrapping_add(address) as usize;
        let offset = start % PAGE_BYTES;
        // Past the end of a file that was cut short, a read would raise a signal. This gives an error instead.
        // SAFETY: it only brings in pages.
        let status =
            unsafe { libc::madvise((start - offset) as _, offset + length as usize, libc::MADV_POPULATE_READ) };
        let is_cut = status != 0 && io::Error::last_os_error().raw_os_error() == Some(libc::EFAULT);
        // SAFETY: the loader mapped these bytes for good, and nothing writes them.
        (!is_cut).then(|| unsafe { std::slice::from_raw_parts(start as *const u8, length as usize) })
    }
}

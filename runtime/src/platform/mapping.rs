//! Memory straight from the system, and how much of it a program may take.

use std::ptr::null_mut;

pub(crate) const PAGE: usize = 4 << 10;
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Zeroed pages, which cost nothing until they are touched.
#[derive(Debug)]
pub(crate) struct Mapping {
    start: usize,
    length: usize,
}

impl Mapping {
    pub fn new(length: usize) -> Option<Mapping> {
        let length = length.max(1).checked_next_multiple_of(PAGE)?;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the system chooses the address, so no memory in use is affected.
        let start = unsafe { libc::mmap(null_mut(), length, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Mapping { start: start as usize, length })
    }

    /// Starts at a huge page's boundary.
    pub fn aligned(length: usize) -> Option<Mapping> {
        let length = length.checked_next_multiple_of(PAGE)?;
        let mut whole = Mapping::new(length.checked_add(HUGE_PAGE)?)?;
        drop(whole.split_front(whole.start.next_multiple_of(HUGE_PAGE) - whole.start));
        Some(whole.split_front(length))
    }

    pub fn split_front(&mut self, length: usize) -> Mapping {
        assert!(length <= self.length && length.is_multiple_of(PAGE));
        let front = Mapping { start: self.start, length };
        self.start += length;
        self.length -= length;
        front
    }

    /// Keeps the contents, but may move them.
    pub fn resize(&mut self, length: usize) -> Option<()> {
        let length = length.max(1).checked_next_multiple_of(PAGE)?;
        // SAFETY: the range is ours, and `&mut self` shows that no slice of it is held.
        let start = unsafe { libc::mremap(self.start as *mut _, self.length, length, libc::MREMAP_MAYMOVE) };
        (start != libc::MAP_FAILED).then(|| (self.start, self.length) = (start as usize, length))
    }

    /// Asks for huge pages in the first `length` bytes: one fault then does the work of 512.
    pub fn prefer_huge_pages(&self, length: usize) {
        // SAFETY: advice on our own range, which changes no contents.
        unsafe { libc::madvise(self.start as *mut _, length.min(self.length), libc::MADV_HUGEPAGE) };
    }

    /// Gives the pages back to the system. They read as zeros again.
    pub fn discard(&mut self) {
        // SAFETY: the range is ours, and `&mut self` shows that no slice of it is held.
        unsafe { libc::madvise(self.start as *mut _, self.length, libc::MADV_DONTNEED) };
    }

    pub fn guard_first_page(&mut self) -> Option<()> {
        // SAFETY: the range is ours, and `bytes` is not used on a guarded mapping.
        (unsafe { libc::mprotect(self.start as *mut _, PAGE, libc::PROT_NONE) } == 0).then_some(())
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the range is mapped, initialised and ours alone.
        unsafe { std::slice::from_raw_parts_mut(self.start as *mut u8, self.length) }
    }

    pub fn start(&self) -> usize {
        self.start
    }

    pub fn end(&self) -> usize {
        self.start + self.length
    }

    pub fn length(&self) -> usize {
        self.length
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if self.length > 0 {
            // SAFETY: the range is ours, and its owner is done with it.
            unsafe { libc::munmap(self.start as *mut _, self.length) };
        }
    }
}

/// The memory that this process can still get: the least of the machine's, its container's and its own limits.
pub fn available_memory() -> usize {
    let number_in = |path| std::fs::read_to_string(path).ok()?.split_whitespace().next()?.parse::<usize>().ok();
    // SAFETY: it only reads a setting.
    let physical = usize::try_from(unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) }).ok().map(|pages| pages * PAGE);
    let own_limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: it writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        let mapped = || number_in("/proc/self/statm").unwrap_or(0) * PAGE;
        (limit.rlim_cur != libc::RLIM_INFINITY).then(|| (limit.rlim_cur as usize).saturating_sub(mapped()))
    });
    let container = number_in("/sys/fs/cgroup/memory.max");
    [physical, container].into_iter().chain(own_limits).flatten().min().unwrap_or(usize::MAX)
}

//! The cache's folder: private, of bounded size, and shared by runs without a lock.
//!
//! It is checked once it is open, and entries are reached through that descriptor, so no path can be swapped in between.

use rustix::fs::{self, AtFlags, Dir, Mode, OFlags};
use rustix::process::{Resource, geteuid, getrlimit};
use std::ffi::{CStr, CString};
use std::fs::{DirBuilder, File, Metadata};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

const MOST_ENTRIES: usize = 512;
/// What eviction leaves. Small entries may then add up to `MOST_ENTRIES * SMALL_ENTRY_BYTES`.
const KEPT_BYTES: u64 = 96 << 20;
const KEPT_ENTRIES: usize = MOST_ENTRIES * 3 / 4;
/// Adding such an entry only counts the others, which is much quicker than asking for their sizes.
const SMALL_ENTRY_BYTES: u64 = 64 << 10;
const LARGEST_ENTRY_BYTES: u64 = 32 << 20;
/// The last space on a disk is left to the program.
const SPARE_BYTES: u64 = 16 << 20;
const SPARE_INODES: u64 = 1024;
/// An entry's time says when it was last used, to within this much. So most hits write nothing.
const USE_PRECISION: Duration = Duration::from_secs(60);
/// Eviction touches no file but those that end so.
const SUFFIX: &str = ".worra-code";

pub struct Folder(File);

/// `None` if the cache is off, or the user has no home.
pub fn location() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    if let Some(chosen) = variable("WORRA_CACHE") {
        // A slash at the end would hide that the folder is a link.
        return (chosen != "off").then(|| Path::new(&chosen).components().collect());
    }
    let absolute = |name| variable(name).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?.join("worra"))
}

impl Folder {
    pub fn open(path: &Path) -> Option<Folder> {
        // Whoever owns a link chooses where it leads.
        path.symlink_metadata().ok().filter(is_own)?;
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let folder = File::from(fs::open(path, flags, Mode::empty()).ok()?);
        folder.metadata().ok().filter(is_safe).map(|_| Folder(folder))
    }

    pub fn create(path: &Path) -> Option<Folder> {
        Folder::open(path).or_else(|| {
            // Under `sudo` the home may be another user's, who could not use or remove what is made there.
            let nearest = path.ancestors().chain([Path::new(".")]).find_map(|folder| folder.metadata().ok());
            nearest.filter(|folder| is_own(folder) || folder.uid() == 0)?;
            DirBuilder::new().recursive(true).mode(0o700).create(path).ok()?;
            Folder::open(path)
        })
    }

    pub fn read(&self, name: u128) -> Option<Vec<u8>> {
        // Opening a pipe would wait for a writer.
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let mut file = File::from(fs::openat(&self.0, entry_name(name), flags, Mode::empty()).ok()?);
        let found = file.metadata().ok()?;
        if !(found.is_file() && is_safe(&found) && found.nlink() == 1 && found.len() <= LARGEST_ENTRY_BYTES) {
            return None;
        }
        let mut bytes = vec![0; found.len() as usize];
        file.read_exact(&mut bytes).ok()?;
        if !found.modified().ok()?.elapsed().is_ok_and(|age| age < USE_PRECISION) {
            _ = file.set_modified(SystemTime::now());
        }
        Some(bytes)
    }

    /// An entry appears whole, by a rename. The draft of a run that is killed is evicted as an entry is.
    pub fn write(&self, name: u128, bytes: &[u8]) {
        let size = bytes.len() as u64;
        // Passing the limit on a file's size would end this process by a signal.
        if size > LARGEST_ENTRY_BYTES.min(getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX))
            || !self.has_space_for(size)
            || self.make_room(size).is_err()
        {
            return;
        }
        let draft = format!("draft-{:016x}{SUFFIX}", fastrand::u64(..));
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let Ok(file) = fs::openat(&self.0, &draft, flags, Mode::RUSR | Mode::WUSR) else { return };
        if File::from(file).write_all(bytes).is_err()
            || fs::renameat(&self.0, &draft, &self.0, entry_name(name)).is_err()
        {
            _ = fs::unlinkat(&self.0, &draft, AtFlags::empty());
        }
    }

    /// A file system that has no fixed number of blocks or inodes reports a total of 0.
    fn has_space_for(&self, size: u64) -> bool {
        fs::fstatvfs(&self.0).is_ok_and(|disk| {
            (disk.f_blocks == 0 || disk.f_bavail.saturating_mul(disk.f_frsize) >= size + SPARE_BYTES)
                && (disk.f_files == 0 || disk.f_favail >= SPARE_INODES)
        })
    }

    /// Evicts the entries that were used longest ago.
    fn make_room(&self, size: u64) -> io::Result<()> {
        let names = Dir::read_from(&self.0)?.map_while(Result::ok).map(|entry| entry.file_name().to_owned());
        let names: Vec<CString> = names.filter(|name| name.to_bytes().ends_with(SUFFIX.as_bytes())).collect();
        if names.len() < MOST_ENTRIES && size <= SMALL_ENTRY_BYTES {
            return Ok(());
        }
        let describe = |name: &CStr| fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW).ok();
        let mut entries: Vec<_> = names.iter().filter_map(|name| Some((name, describe(name)?))).collect();
        entries.sort_by_key(|(_, entry)| std::cmp::Reverse((entry.st_mtime, entry.st_mtime_nsec)));
        let mut total = size;
        for (rank, (name, entry)) in entries.into_iter().enumerate() {
            total = total.saturating_add(entry.st_size as u64);
            if rank >= KEPT_ENTRIES || total > KEPT_BYTES {
                _ = fs::unlinkat(&self.0, name, AtFlags::empty());
            }
        }
        Ok(())
    }
}

fn entry_name(name: u128) -> String {
    format!("{name:032x}{SUFFIX}")
}

fn is_own(file: &Metadata) -> bool {
    file.uid() == geteuid().as_raw()
}

/// Whether only this user can write to it. What an access list grants shows in the group's bits.
fn is_safe(file: &Metadata) -> bool {
    is_own(file) && file.mode() & 0o022 == 0
}

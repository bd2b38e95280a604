//! The cache of compiled programs. A run that compiles writes its entry anew, so an entry that stays the same file
//! shows a hit.

use crate::Folder;
use crate::support::{Outcome, finish};
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

const MAIN: &str = "import helper\nprint (Helper.word, Sys.args ())\n";
const PRINTED: &str = "(\"one\", [])\n";

fn project() -> Folder {
    let folder = Folder::with(MAIN);
    folder.write("helper.wr", "let word = \"one\"");
    folder
}

impl Folder {
    /// Runs a line of the shell with the cache in the folder `cache`.
    fn cached(&self, line: &str) -> Outcome {
        self.shell(&format!("export WORRA_CACHE=$PWD/cache; {line}"))
    }

    /// Each with its inode.
    fn entries(&self) -> Vec<(PathBuf, u64)> {
        let entries = fs::read_dir(self.path("cache")).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut entries: Vec<_> = entries.map(|path| (path.clone(), path.symlink_metadata().unwrap().ino())).collect();
        entries.sort();
        entries
    }

    #[track_caller]
    fn hit(&self, line: &str) -> Outcome {
        let before = self.entries();
        let outcome = self.cached(line);
        assert!(!before.is_empty() && self.entries() == before, "`{line}` compiled again");
        outcome
    }

    #[track_caller]
    fn miss(&self, line: &str) -> Outcome {
        let before = self.entries();
        let outcome = self.cached(line);
        assert_ne!(self.entries(), before, "`{line}` stored nothing: {outcome:#?}");
        outcome
    }

    /// Makes the only entry print `two` for `one`, as only someone who can write to it could. It then shows any use.
    fn forge_entry(&self) -> PathBuf {
        let [(entry, _)] = &self.entries()[..] else { panic!("there is not one entry") };
        let mut bytes = fs::read(entry).unwrap();
        // A string of the program stands after its length, and one of the source after a quote.
        for start in 0..bytes.len() {
            if bytes[start..].starts_with(b"\x03one") {
                bytes[start + 1..start + 4].copy_from_slice(b"two");
            }
        }
        let checksum = xxhash_rust::xxh3::xxh3_128(&bytes[16..]);
        bytes[..16].copy_from_slice(&checksum.to_le_bytes());
        fs::write(entry, bytes).unwrap();
        self.hit("$WORRA main.wr").prints("two");
        entry.clone()
    }
}

#[test]
fn a_second_run_uses_the_entry_with_its_own_arguments_and_limit() {
    let folder = project();
    assert_eq!(folder.miss("$WORRA main.wr").exits(0).out, PRINTED);
    assert_eq!(folder.hit("touch *.wr; $WORRA run main.wr a").exits(0).out, "(\"one\", [\"a\"])\n");
    folder.forge_entry();
    folder.write("main.wr", "print (Array.length (opaque (Array.make 3_000_000 0)))");
    folder.miss("$WORRA main.wr").exits(0);
    folder.hit("$WORRA --max-heap 8M main.wr").exits(3).says("heap-full");
}

#[test]
fn it_lives_in_the_users_cache_folder_and_is_private() {
    let folder = project();
    let run = "umask 0; unset WORRA_CACHE XDG_CACHE_HOME; export HOME=$PWD/home; mkdir -p home";
    folder.shell(&format!("{run}; WORRA_CACHE=off $WORRA main.wr; HOME=relative $WORRA main.wr")).exits(0);
    assert_eq!(folder.shell("ls -A . home").out, ".:\nhelper.wr\nhome\nmain.wr\n\nhome:\n");
    folder.shell(&format!("{run}; $WORRA main.wr; XDG_CACHE_HOME=$PWD/chosen $WORRA main.wr")).exits(0);
    let modes = folder.shell("stat -c %a home/.cache/worra{,/*} chosen/worra{,/*}").exits(0);
    assert_eq!(modes.out, "700\n600\n700\n600\n");
}

#[test]
fn a_change_to_any_file_is_seen_whatever_its_time_and_size() {
    let folder = project();
    folder.write("helper.wr", "import inner\nlet word = Inner.word");
    folder.write("inner.wr", "let word = \"one\"");
    folder.miss("$WORRA main.wr").prints("one");
    let edit =
        |file, script| format!("cp -p {file} old; sed {script} old > {file}; touch -r old {file}; $WORRA main.wr");
    folder.miss(&edit("inner.wr", "s/one/two/")).prints("two");
    folder.miss(&edit("main.wr", "s/Helper.word/12345678901/")).prints("12345678901");
    folder.cached("rm inner.wr; $WORRA main.wr").exits(1).says("cannot read `inner.wr`");
}

#[test]
fn a_change_in_which_paths_are_one_file_is_seen() {
    let folder = Folder::with("import one\nimport two");
    folder.write("one.wr", "print 1");
    assert_eq!(folder.miss("ln -s one.wr two.wr; $WORRA main.wr").out, "1\n");
    assert_eq!(folder.miss("rm two.wr; cp one.wr two.wr; $WORRA main.wr").out, "1\n1\n");
    assert_eq!(folder.miss("ln -f one.wr two.wr; $WORRA main.wr").out, "1\n");
}

#[test]
fn each_setting_and_each_build_has_its_own_entry() {
    let folder = project();
    let id = folder.shell("readelf -n $WORRA | sed -n 's/.*Build ID: //p'").exits(0).out;
    let id: Vec<_> = (0..20).map(|index| u8::from_str_radix(&id[2 * index..][..2], 16).unwrap()).collect();
    let mut other = fs::read(env!("CARGO_BIN_EXE_worra")).unwrap();
    let start = other.windows(id.len()).position(|bytes| bytes == id).unwrap();
    other[start] ^= 1;
    folder.write("other", other);
    folder.shell("install other another").exits(0);
    let commands = ["$WORRA", "$WORRA --elide none", "WORRA_VERIFY=1 $WORRA", "WORRA_AUDIT=1 $WORRA", "./another"];
    for (index, command) in commands.iter().enumerate() {
        assert_eq!(folder.miss(&format!("{command} main.wr")).out, PRINTED);
        assert_eq!(folder.hit(&format!("{command} main.wr")).out, PRINTED);
        assert_eq!(folder.entries().len(), index + 1);
    }
}

#[test]
fn an_entry_is_for_the_features_of_this_processor() {
    let folder = project();
    folder.miss("$WORRA main.wr");
    let entry = fs::read(&folder.entries()[0].0).unwrap();
    let feature = format!("has_avx2={}", u8::from(is_x86_feature_detected!("avx2")));
    assert!(String::from_utf8_lossy(&entry).contains(&feature));
}

#[test]
fn errors_name_the_paths_of_this_run() {
    let folder = project();
    folder.write("helper.wr", "let word = 1 / opaque 0");
    folder.shell("mkdir copy; cp *.wr copy; ln -s copy link").exits(0);
    for start in ["", "copy/", "link/", "copy/../"] {
        let expected = folder.shell(&format!("$WORRA {start}main.wr")).says(&format!("--> {start}helper.wr:1:")).err;
        for _ in 0..2 {
            assert_eq!(folder.cached(&format!("$WORRA {start}main.wr")).exits(3).err, expected);
        }
    }
}

#[test]
fn a_folder_that_others_can_write_to_is_neither_read_nor_written() {
    let folder = project();
    folder.miss("$WORRA main.wr");
    folder.forge_entry();
    let before = folder.entries();
    for mode in ["770", "702", "1777"] {
        assert_eq!(folder.cached(&format!("chmod {mode} cache; $WORRA main.wr")).exits(0).out, PRINTED);
        assert_eq!(folder.entries(), before);
    }
    folder.hit("chmod 00755 cache; ln -s cache own; WORRA_CACHE=own $WORRA main.wr").prints("two");
}

#[test]
fn an_entry_that_is_not_a_private_file_is_replaced() {
    let folder = project();
    folder.miss("$WORRA main.wr");
    for change in ["chmod g+w $E", "chmod o+w $E", "mv $E moved; ln -s ../moved $E", "ln $E linked", "rm $E; mkfifo $E"]
    {
        folder.forge_entry();
        folder.shell(&format!("E=$(echo cache/*); {change}")).exits(0);
        assert_eq!(folder.miss("$WORRA main.wr").exits(0).out, PRINTED, "{change}");
    }
}

#[test]
#[ignore = "needs root"]
fn what_another_user_owns_is_not_used() {
    let folder = project();
    folder.miss("$WORRA main.wr");
    folder.forge_entry();
    assert_eq!(folder.hit("ln -s cache link && chown -h 1 link && WORRA_CACHE=link/ $WORRA main.wr").out, PRINTED);
    assert_eq!(
        folder.hit("chown 1 cache && $WORRA main.wr && WORRA_CACHE=cache/inner $WORRA main.wr").out,
        PRINTED.repeat(2)
    );
    assert_eq!(folder.miss("chown 0 cache && chown 1 cache/* && $WORRA main.wr").out, PRINTED);
}

#[test]
fn a_damaged_entry_is_replaced() {
    let folder = project();
    folder.cached("$WORRA --elide none main.wr && mv cache/* misplaced").exits(0);
    folder.miss("$WORRA main.wr");
    let entry = folder.entries().remove(0).0;
    let whole = fs::read(&entry).unwrap();
    let mut damaged =
        vec![[&whole[..], b"more"].concat(), vec![0; whole.len()], fs::read(folder.path("misplaced")).unwrap()];
    for position in (0..whole.len()).step_by(whole.len() / 12).chain([whole.len() - 1]) {
        let mut changed = whole.clone();
        changed[position] ^= 4;
        damaged.extend([changed, whole[..position].to_vec()]);
    }
    for bytes in damaged {
        fs::write(&entry, bytes).unwrap();
        assert_eq!(folder.miss("$WORRA main.wr").exits(0).out, PRINTED);
    }
}

#[test]
fn runs_at_once_and_killed_runs_change_no_result() {
    let folder = project();
    let killed = "for delay in 1 2 3 4 5 6 7 8 9; do $WORRA main.wr & sleep 0.00$delay; kill -9 $!; done >/dev/null";
    let others = "for run in 1 2 3 4 5 6 7 8; do $WORRA main.wr || echo failed & done";
    let outcome = folder.cached(&format!("({killed}) & {others}; rm -f cache/*; {others}; wait"));
    assert_eq!(outcome.out, PRINTED.repeat(16));
    assert_eq!(folder.cached("$WORRA main.wr").exits(0).out, PRINTED);
}

#[test]
fn a_cache_that_cannot_be_written_changes_no_result() {
    let folder = project();
    let obstacles =
        ["WORRA_CACHE=main.wr", "WORRA_CACHE=main.wr/inner", "ulimit -f 0", "ulimit -f 1", "chmod 500 cache"];
    for obstacle in obstacles {
        let outcome = folder.cached(&format!("set -o pipefail; ({obstacle}; $WORRA main.wr 2>&1) | cat")).exits(0);
        assert_eq!(outcome.out, PRINTED, "{obstacle}");
    }
    fs::set_permissions(folder.path("cache"), Permissions::from_mode(0o700)).unwrap();
}

#[test]
#[ignore = "needs a mount namespace"]
fn a_full_or_read_only_disk_changes_no_result() {
    let folder = project();
    for options in ["size=4k", "ro", "nr_inodes=2"] {
        // The output takes the only block, or the only inode.
        let output = if options == "ro" { "out" } else { "cache/out" };
        let inner =
            format!("mount -t tmpfs -o mode=700,{options} none cache && $WORRA main.wr >{output} && cat {output}");
        let outcome = folder.cached(&format!("mkdir -p cache; unshare -rm sh -c '{inner}'")).exits(0);
        assert_eq!((&*outcome.out, &*outcome.err), (PRINTED, ""));
    }
}

#[test]
fn programs_and_modules_may_come_from_pipes() {
    let folder = Folder::with("import \"/dev/stdin\" as Piped\nprint Piped.n");
    for number in ["1", "1", "2", "1"] {
        let line = format!(
            "echo 'print {number}' | $WORRA /dev/stdin; $WORRA <(echo 'print {number}'); echo 'let n = {number}' | $WORRA main.wr"
        );
        assert_eq!(folder.cached(&line).exits(0).out, format!("{number}\n").repeat(3));
    }
}

#[test]
fn the_entries_used_longest_ago_are_evicted() {
    let folder = project();
    let age = |name: &str, bytes: u64, days: u64| {
        let file = File::options().create(true).append(true).open(folder.path("cache").join(name)).unwrap();
        file.set_len(file.metadata().unwrap().len() + bytes).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(days * 86_400)).unwrap();
    };
    let has = |name: &str| folder.path("cache").join(name).exists();
    folder.miss("$WORRA main.wr");
    age(folder.entries()[0].0.to_str().unwrap(), 0, 1000);
    age("notes.txt", 1, 1000);
    age("draft-0.worra-code", 1, 1000);
    (1..600).for_each(|days| age(&format!("{days}.worra-code"), 1, days));
    folder.hit("$WORRA main.wr");
    folder.miss("$WORRA --elide none main.wr");
    folder.hit("$WORRA main.wr");
    assert!(folder.entries().len() <= 512);
    assert!(has("notes.txt") && has("1.worra-code") && !has("599.worra-code") && !has("draft-0.worra-code"));

    (1..10).for_each(|days| age(&format!("{days}.worra-code"), 30 << 20, days));
    folder.write("large.wr", "#".repeat(100_000));
    folder.miss("$WORRA large.wr").exits(0);
    let total: u64 = folder.entries().iter().map(|(path, _)| path.metadata().unwrap().len()).sum();
    assert!(total <= 128 << 20 && has("1.worra-code"), "{total}");
}

#[test]
fn only_a_run_uses_it() {
    let folder = project();
    folder.write("helper.wr", "let word : String = \"one\"");
    for line in
        ["lattice --runs 1 main.wr", "casts --run main.wr", "run --emit ir main.wr", "build main.wr -o out", "repl"]
    {
        finish(folder.command(line).env("WORRA_CACHE", folder.path("cache")), b"import helper").exits(0);
    }
    folder.cached("./out").exits(0);
    assert!(!folder.path("cache").exists());
}

use crate::Folder;
use object::read::elf::ElfFile64;
use object::{LittleEndian, Object, ObjectSection};

const LOADER: &str = "/lib64/ld-linux-x86-64.so.2";
const ECHO: &str = "import helper\nprint (Sys.args (), IO.read_all ())\nprint (Helper.half (opaque 1.5))\n";

#[test]
fn an_executable_needs_no_source_and_does_as_run_does() {
    let folder = Folder::with(ECHO);
    folder.write("helper.wr", "let half (n : Int) = n / 2");
    let ran = folder.shell("echo -n text | $WORRA run main.wr check --help").exits(3).says("main.wr:3:21");
    assert_eq!(ran.out, "([\"check\", \"--help\"], \"text\")\n");
    folder.worra("build main.wr -o baseline").exits(0);
    folder.worra("build --native main.wr -o native").exits(0);
    folder.shell("rm *.wr; mkdir elsewhere; mv baseline native elsewhere").exits(0);
    for name in ["baseline", "native"] {
        let built = folder.shell(&format!("cd elsewhere; echo -n text | env -i ./{name} check --help")).exits(3);
        assert_eq!((&built.out, &built.err), (&ran.out, &ran.err));
    }
}

#[test]
fn a_failed_build_leaves_the_old_file() {
    let folder = Folder::with("missing");
    folder.write("out", "old");
    folder.worra("build main.wr -o out").exits(1);
    folder.write("main.wr", "print 1");
    folder.shell("trap '' XFSZ; ulimit -f 100; $WORRA build main.wr -o out").exits(2).says("cannot write out");
    folder.worra("build main.wr -o main.wr").exits(2);
    folder.worra("build main.wr -o absent/out").exits(2).says("no such file");
    assert_eq!((&*folder.read("out"), &*folder.shell("ls -A").out), ("old", "main.wr\nout\n"));
}

#[test]
fn a_damaged_executable_says_so() {
    let folder =
        Folder::with("print 271828 # a comment that makes the program longer than a page\n".repeat(200).as_str());
    folder.worra("build main.wr -o out").exits(0);
    let bytes = std::fs::read(folder.path("out")).unwrap();
    let file = ElfFile64::<LittleEndian>::parse(&*bytes).unwrap();
    let (start, length) = file.section_by_name(".worra").unwrap().file_range().unwrap();
    for end in [start, start + length / 2, start + length - 100] {
        folder.shell(&format!("cp out cut && truncate -s {end} cut && ./cut")).exits(2).says("damaged");
    }
    folder.shell("objcopy -R .worra out lost && ./lost --version").exits(2).says("damaged");
    folder.shell("LC_ALL=C sed -i 's/print 271828/print 314159/' out && ./out").exits(2).says("damaged");
}

/// Each line gets a fresh `out`, and ends in a command that starts it.
fn runs_its_program(lines: &[&str]) {
    let folder = Folder::with("print (Sys.args ())");
    folder.worra("build main.wr -o built").exits(0);
    for line in lines {
        let outcome = folder.shell(&format!("rm -f out; cp built out && {line} --version")).exits(0);
        assert_eq!((&*outcome.out, &*outcome.err), ("[\"--version\"]\n", ""), "{line}");
    }
}

#[test]
fn an_executable_runs_stripped_unreadable_or_through_the_loader() {
    runs_its_program(&["strip out && ./out", "chmod 111 out && ./out", &format!("{LOADER} ./out")]);
}

#[test]
#[ignore = "needs LLVM and elfutils"]
fn an_executable_runs_after_every_kind_of_strip() {
    runs_its_program(&[
        "llvm-strip out && ./out",
        "llvm-strip --strip-sections out && ./out",
        "eu-strip out && ./out",
        "eu-strip --strip-sections out && ./out",
        "strip out && eu-strip out && llvm-strip out && ./out",
    ]);
}

#[test]
#[ignore = "needs root and a mount namespace"]
fn an_executable_runs_for_another_user_and_without_proc() {
    runs_its_program(&[
        "chmod 711 . out && setpriv --reuid 1 --regid 1 --clear-groups ./out",
        "unshare -m sh -c 'mount -t tmpfs none /proc && ./out $0'",
    ]);
}

#[test]
fn a_compiler_that_is_stripped_or_started_through_the_loader_builds() {
    let folder = Folder::with("print 1");
    for compiler in ["strip $WORRA -o stripped && ./stripped", &format!("{LOADER} $WORRA")] {
        assert_eq!(folder.shell(&format!("rm -f out; {compiler} build main.wr -o out && ./out")).exits(0).out, "1\n");
    }
}

#[test]
fn the_limit_on_the_heap_is_built_in() {
    let folder = Folder::with("print (Array.length (opaque (Array.make 10_000_000 0)))");
    folder.worra("build --max-heap 8M main.wr -o out").exits(0);
    folder.shell("./out").exits(3).says("heap-full");
}

use crate::Folder;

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
    let folder = Folder::with("print 271828");
    folder.worra("build main.wr -o out").exits(0);
    folder.shell("cp out cut && truncate -s -100 cut && ./cut").exits(2).says("damaged");
    folder.shell("LC_ALL=C sed -i 's/print 271828/print 314159/' out && ./out").exits(2).says("damaged");
}

#[test]
fn a_stripped_executable_still_runs() {
    let folder = Folder::with("print 1");
    folder.worra("build main.wr -o out").exits(0);
    assert_eq!(folder.shell("strip out && ./out").exits(0).out, "1\n");
}

#[test]
fn the_limit_on_the_heap_is_built_in() {
    let folder = Folder::with("print (Array.length (opaque (Array.make 10_000_000 0)))");
    folder.worra("build --max-heap 8M main.wr -o out").exits(0);
    folder.shell("./out").exits(3).says("heap-full");
}

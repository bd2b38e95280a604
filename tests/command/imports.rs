//! A module is one module, by whichever path it is reached.

use crate::Folder;

const COUNTER: &str = "print \"start\"\nlet mut count = 0\nlet next () = count <- count + 1; count\n";

/// Paths from the folder `app` that all lead to `app/counter.wr`.
fn spellings(folder: &Folder) -> Vec<String> {
    folder.shell("mkdir -p app/inner other").exits(0);
    folder.write("app/counter.wr", COUNTER);
    let links =
        "ln -s counter.wr app/soft.wr; ln app/counter.wr other/hard.wr; ln -s app alias; ln -s ../app/inner other/in";
    folder.shell(links).exits(0);
    let absolute = folder.path("app/counter.wr").display().to_string();
    let past_the_root = format!("{}{}", "../".repeat(40), &absolute[1..]);
    let relative = [
        "../app/counter.wr",
        "inner/../counter.wr",
        "soft.wr",
        "../other/hard.wr",
        "../alias/counter.wr",
        "../other/in/../counter.wr",
    ];
    relative.map(str::to_owned).into_iter().chain([absolute, past_the_root]).collect()
}

#[test]
fn every_spelling_of_a_path_gives_the_same_module() {
    let folder = Folder::with("");
    for spelling in spellings(&folder) {
        let imports = ["import counter\n".to_owned(), format!("import \"{spelling}\" as Other\n")];
        for [first, second] in [[0, 1], [1, 0]] {
            let text = format!("{}{}print (Counter.next (), Other.next ())\n", imports[first], imports[second]);
            folder.write("app/main.wr", &text);
            for line in ["cd app; $WORRA main.wr", "$WORRA alias/main.wr", "cd app; $WORRA repl < main.wr"] {
                assert_eq!(folder.shell(line).exits(0).out, "start\n(1, 2)\n", "{line} on\n{text}");
            }
        }
    }
}

#[test]
fn the_library_knows_a_module_by_any_path() {
    let folder = Folder::with("");
    let main = folder.path("app/main.wr").display().to_string();
    let output = |compiler: worra::Compiler, spelling: &str, own: &str| {
        let text =
            format!("import \"{spelling}\" as Other\nimport \"{own}\" as Own\nprint (Own.next (), Other.next ())");
        let mut program = compiler.compile(worra::Source::text(&main, &text)).unwrap();
        program.run().unwrap();
        program.take_output()
    };
    for spelling in spellings(&folder) {
        assert_eq!(output(worra::Compiler::new(), &spelling, "counter.wr"), "start\n(1, 2)\n", "{spelling}");
    }
    let given = folder.path("app/absent/given.wr").display().to_string();
    let compiler = worra::Compiler::new().module(&given, COUNTER);
    assert_eq!(output(compiler, "../alias/absent/../absent/given.wr", "absent/given.wr"), "start\n(1, 2)\n");
}

#[test]
fn paths_that_only_look_alike_give_two_modules() {
    let folder =
        Folder::with("import \"name.wr\" as Near\nimport \"link/../name.wr\" as Far\nprint (Near.name, Far.name)");
    folder.shell("mkdir -p far/inner; ln -s far/inner link").exits(0);
    folder.write("name.wr", "let name = 1");
    folder.write("far/name.wr", "let name = 2");
    assert_eq!(folder.worra("main.wr").exits(0).out, "(1, 2)\n");
}

#[test]
fn a_cycle_is_found_through_links_and_named_as_written() {
    let folder = Folder::with("import helper");
    folder.write("helper.wr", "import \"here/main.wr\" as Main");
    folder.shell("ln -s . here").exits(0);
    folder.worra("main.wr").exits(1).says("cycle: main.wr -> helper.wr -> main.wr\n").says("--> helper.wr:1:8");
}

#[test]
fn a_linked_script_imports_from_the_folder_of_the_link() {
    let folder = Folder::with("import helper");
    folder.shell("mkdir bin; ln -s ../main.wr bin/tool; echo 'fail \"here\"' > elsewhere.wr; ln -s ../elsewhere.wr bin/helper.wr");
    folder.write("helper.wr", "print 1");
    folder.worra("bin/tool").exits(3).says("--> bin/helper.wr:1:1");
}

#[test]
fn a_module_of_the_gtlc_runs_once() {
    let folder = Folder::with("");
    folder.write("main.grift", "(imports one two)\n(print-int 2)");
    folder.write("one.grift", "(print-int 1)");
    folder.shell("ln -s one.grift two.grift").exits(0);
    let linked = folder.worra("main.grift").exits(0).out;
    folder.write("main.grift", "(imports one)\n(print-int 2)");
    assert_eq!(linked, folder.worra("main.grift").exits(0).out);
    assert_eq!(linked.matches('1').count(), 1);
}

//! What a test program cannot show: encodings, limits, and the interface for tools.

use worra_frontend::diagnostic::Diagnostic;
use worra_frontend::render::render;
use worra_frontend::source::{Position, Span};
use worra_frontend::{AnnotationPart, Loaded, Loader, annotations, library, limits, syntax};
use worra_types::Types;

fn no_files(_: &str) -> Result<Vec<u8>, String> {
    Err("no such file".to_owned())
}

/// On a stack as large as the one that the command gives the compiler.
fn load(path: &str, bytes: &[u8]) -> Loaded {
    let work = || worra_frontend::load(path, bytes, &mut no_files, &mut Types::new());
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(1 << 30).spawn_scoped(scope, work).unwrap().join().unwrap()
    })
}

fn codes(path: &str, text: &str) -> Vec<&'static str> {
    load(path, text.as_bytes()).diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

fn only_error(bytes: &[u8]) -> (Position, String) {
    let loaded = load("main.wr", bytes);
    let [diagnostic] = loaded.diagnostics.as_slice() else { panic!("{:?}", loaded.diagnostics) };
    (loaded.sources.position(diagnostic.span), render(diagnostic, &loaded.sources, false))
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_place() {
    let clean = "let a = 1\n# é\nlet b = (\"😀\", missing)\n";
    let marked = format!("\u{feff}{clean}");
    let forms = [
        clean.into(),
        clean.trim_end().into(),
        marked.clone().into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace(' ', "\t").into(),
        clean.replace(' ', "\u{a0}").into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
    ];
    for bytes in forms {
        let (position, text) = only_error(&bytes);
        assert_eq!(position, Position { line: 3, column: 15 }, "{bytes:?}");
        assert!(text.contains("main.wr:3:15") && text.contains("`missing` is not defined"), "{text}");
    }
}

#[test]
fn another_encoding_is_named() {
    let (position, text) = only_error(b"let a = 1\r\nlet b = \"caf\xe9\"");
    assert_eq!(position, Position { line: 2, column: 13 });
    assert!(text.contains("Latin-1"), "{text}");
    assert!(only_error(b"\xff\xfe\0\0a\0\0\0").1.contains("UTF-32"));
    assert!(only_error(b"\xff\xfea\0\0\xd8").1.contains("surrogate"));
    assert!(only_error(b"\x7fELF\x02\x01\0\0").1.contains("binary"));
    assert!(only_error("let a\u{200b} = 1".as_bytes()).1.contains("U+200B"));
}

#[test]
fn long_chains_are_accepted() {
    let many = 30_000;
    for (link, end) in
        [("let x = 1 in ", "x"), ("if true then 1 else ", "2"), ("1 :: ", "nil"), ("1 + ", "1"), ("1; ", "1")]
    {
        assert_eq!(codes("main.wr", &format!("let a = {}{end}", link.repeat(many))), [""; 0], "{link}");
    }
    assert_eq!(codes("main.wr", &format!("[{}]", "1, ".repeat(2 * limits::DEPTH as usize))), [""; 0]);
}

#[test]
fn past_a_limit_there_is_one_short_error() {
    let nested = limits::NESTING as usize + 1;
    let long = limits::DEPTH as usize + 1;
    let programs = [
        format!("{}1{}", "(".repeat(nested), ")".repeat(nested)),
        format!("let a : {}Int = 1", "~".repeat(nested)),
        format!("let {}x{} = 1", "[".repeat(nested), "]".repeat(nested)),
        format!("{}1", "fun x -> ".repeat(nested)),
        format!("{}1", "1 + ".repeat(long)),
        format!("{}nil", "1 :: ".repeat(long)),
        format!("nil{}", ".a".repeat(limits::ROW + 1)),
        format!("nil{}", " 1".repeat(limits::ROW + 1)),
        format!("let f{} = 1", " x".repeat(limits::ROW + 1)),
        format!("let [{}] = 1", "_, ".repeat(limits::ROW + 1)),
        format!("(1{0}){0}", " + 1".repeat(long / 2 + 1)),
        " ".repeat(limits::FILE_BYTES + 1),
    ];
    for program in programs {
        let text = only_error(program.as_bytes()).1;
        assert!(text.starts_with("error[too-") && text.len() < 1000, "{text}");
    }
    assert_eq!(codes("main.grift", &"(".repeat(nested)), ["too-deep"]);
    assert_eq!(codes("main.grift", &format!("(and {})", "#t ".repeat(long))), ["too-deep"]);
    assert_eq!(codes("main.wr", &"let = 1\n".repeat(1000)).len(), limits::SYNTAX_ERRORS + 1);
}

#[test]
fn an_alias_that_explodes_is_an_error() {
    let doubling = (1..40).map(|n| format!("type T{n}('a) = T{0}(T{0}('a))\n", n - 1)).collect::<String>();
    assert_eq!(codes("main.wr", &format!("type T0('a) = ('a, 'a)\n{doubling}")), ["too-large"]);
}

#[test]
fn only_the_library_definitions_in_use_are_loaded() {
    assert_eq!(load("main.wr", b"let a = 1").program.items.len(), 1);
    assert_eq!(load("main.wr", b"print 1\nprint 2").program.items.len(), 3);
}

#[test]
fn every_public_library_definition_resolves() {
    for (module, text) in library::MODULES.iter().filter(|module| !module.0.starts_with('_')) {
        let heads = text
            .lines()
            .filter_map(|line| ["let ", "and ", "external "].iter().find_map(|word| line.strip_prefix(word)));
        let names = heads.filter_map(|rest| rest.split(' ').find(|word| !matches!(*word, "rec" | "pure")));
        let prefix = if *module == "Prelude" { String::new() } else { format!("{module}.") };
        let uses: String =
            names.filter(|name| name.starts_with(char::is_lowercase)).map(|name| format!("{prefix}{name}\n")).collect();
        assert_eq!(load("main.wr", uses.as_bytes()).diagnostics, []);
    }
}

#[test]
fn a_loader_keeps_its_scope_and_a_clone_takes_an_input_back() {
    let mut loader = Loader::default();
    let types = &mut Types::new();
    assert_eq!(loader.add("one", b"type T = Int let a : T = 1", &mut no_files, types), []);
    let mut before = loader.clone();
    assert_eq!(loader.add("two", b"let b : T = a", &mut no_files, types), []);
    assert_eq!(before.add("three", b"b", &mut no_files, types)[0].code, "unknown-name");
}

#[test]
fn input_that_stops_early_is_incomplete() {
    for text in ["let f x =", "(1,", "match x with | 1 -> 2", "for i = 1 to 2 do print i", "1 +", "(* open", "print 1;"]
    {
        assert!(syntax::is_incomplete(text), "{text}");
    }
    for text in ["", "let x = 1", "if a then b", "1 + )", "\"open"] {
        assert!(!syntax::is_incomplete(text), "{text}");
    }
}

#[test]
fn annotations_are_found_with_their_parts() {
    fn outline(text: &str, parts: &[AnnotationPart]) -> String {
        parts.iter().map(|part| format!("<{}{}>", &text[part.range.clone()], outline(text, &part.parts))).collect()
    }
    let text = "type T = Int\nlet f (x : List(T)) (y : ?) : x is Nil = fun (T -> ?) z -> (z is T : Bool | Nil)";
    assert_eq!(outline(text, &annotations("main.wr", text)), "<List(T)<T>><T -> ?<T>><Bool | Nil>");
    let text = "(define (f [x : (Vect Int)] [y : Dyn]) : Bool (: x (Int -> Dyn) \"label\"))";
    assert_eq!(outline(text, &annotations("main.grift", text)), "<(Vect Int)<Int>><Bool><(Int -> Dyn)<Int>>");
}

#[test]
fn a_diagnostic_shows_its_places() {
    let sources = load("main.wr", b"let first = 1\nlet second = first\n").sources;
    let span = |range| Span::new(Default::default(), range);
    let diagnostic =
        Diagnostic::error("code", span(27..32), "message").with_label("here").with_related(span(4..9), "there");
    let expected = "\
error[code]: message
 --> main.wr:2:14
  |
1 | let first = 1
  |     ----- there
2 | let second = first
  |              ^^^^^ here
  |
  = note: no \u{fffd}[2J
  = help: hint
";
    assert_eq!(render(&diagnostic.with_note("no \x1b[2J").with_hint("hint"), &sources, false), expected);
}

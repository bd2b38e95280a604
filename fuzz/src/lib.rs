//! What the fuzz targets do with an input. Any panic is a fault.

use worra_casts::Level;
use worra_frontend::diagnostic::{Diagnostic, Severity};
use worra_frontend::source::Sources;
use worra_frontend::{Loaded, check, render, syntax};
use worra_types::Types;

/// The stack that the command gives the compiler.
const STACK_BYTES: usize = 1 << 30;

pub fn on_compiler_stack(work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).expect("a thread");
    });
}

/// Everything that reads source.
pub fn read(path: &str, bytes: &[u8]) {
    let loaded = load(path, bytes, &mut Types::new());
    render_all(&loaded.diagnostics, &loaded.sources);
    if let Ok(text) = str::from_utf8(bytes) {
        worra_frontend::annotations(path, text);
        syntax::is_incomplete(text);
    }
}

/// Checks a program, in the GTLC if it starts with a comment of that syntax. One that passes gets its casts too.
pub fn check(bytes: &[u8]) {
    let types = &mut Types::new();
    let loaded = load(if bytes.starts_with(b";") { "main.grift" } else { "main.wr" }, bytes, types);
    let checked = check::check(&loaded.program, types);
    render_all(&checked.diagnostics, &loaded.sources);
    for (_, inferred) in &checked.definitions {
        types.show(*inferred);
    }
    if loaded.diagnostics.iter().chain(&checked.diagnostics).any(|found| found.severity == Severity::Error) {
        return;
    }
    let Ok(inserted) = worra_casts::insert(&loaded.program, &checked, types) else { return };
    for level in [Level::None, Level::Flow] {
        let elided = worra_casts::elide(&inserted, level, types);
        assert_eq!(worra_casts::verify(&elided, types), Ok(()), "at {level:?}");
    }
}

/// Three NUL bytes separate the main file from the module `other`.
fn load(path: &str, bytes: &[u8], types: &mut Types) -> Loaded {
    let split = bytes.windows(3).position(|window| window == b"\0\0\0").unwrap_or(bytes.len());
    let (main, other) = (&bytes[..split], bytes.get(split + 3..).unwrap_or_default());
    let mut read =
        |path: &str| if path.starts_with("other.") { Ok(other.to_vec()) } else { Err("no such file".into()) };
    worra_frontend::load(path, main, &mut read, types)
}

fn render_all(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics.iter().take(4) {
        let text = render::render(diagnostic, sources, false);
        assert!(text.contains(&sources.place(diagnostic.span)), "the place is not in {text}");
    }
}

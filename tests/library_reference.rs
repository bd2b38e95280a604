//! The library against its reference page and against the runtime. `WORRA_BLESS=1` rewrites the page.

use std::fmt::Write;
use worra_frontend::library::MODULES;
use worra_runtime::routines::{Representation, signature};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/library.md");
const MARKER: &str = "<!-- The rest is generated: WORRA_BLESS=1 cargo test --test library_reference -->\n";

#[test]
fn the_page_shows_every_public_definition() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let mut fresh = page.split(MARKER).next().unwrap().to_owned() + MARKER;
    let mut modules: Vec<_> = MODULES.iter().filter(|module| !module.0.starts_with('_')).collect();
    modules.sort_by_key(|module| (module.0 != "Prelude", module.0.to_lowercase()));
    for (module, text) in modules {
        let title = if *module == "Prelude" { "Top level" } else { module };
        write!(fresh, "\n## {title}\n\n| definition | meaning |\n| --- | --- |\n").unwrap();
        for definition in definitions(text).filter(|definition| !definition.heading.starts_with('_')) {
            assert!(!definition.documentation.is_empty(), "{module}.{} has no documentation", definition.heading);
            let [heading, meaning] =
                [definition.heading, &definition.documentation].map(|cell| cell.replace('|', "\\|"));
            writeln!(fresh, "| `{heading}` | {meaning} |").unwrap();
        }
    }
    if std::env::var_os("WORRA_BLESS").is_some() {
        std::fs::write(PAGE, fresh).unwrap();
    } else {
        assert!(page == fresh, "docs/library.md is stale; run this test with WORRA_BLESS=1");
    }
}

#[test]
fn every_external_matches_its_routine() {
    let operations = ["array_make", "array_empty", "array_length", "map_create", "opaque"];
    for definition in MODULES.iter().flat_map(|module| definitions(module.1)) {
        let Some(name) = definition.primitive.filter(|name| !operations.contains(name)) else { continue };
        let routine = signature(name).unwrap_or_else(|| panic!("the runtime has no routine {name}"));
        let (parameters, result) = definition.heading.rsplit_once(") : ").unwrap();
        let floats = parameters.split(" : ").skip(1).map(|rest| rest.split(')').next() == Some("Float"));
        assert!(
            floats.eq(routine.parameters.iter().map(|taken| *taken == Representation::Float)),
            "parameters of {name}"
        );
        let expected = match result {
            "Float" => Representation::Float,
            "Bool" => Representation::Bool,
            "Empty" => Representation::Never,
            _ => Representation::Word,
        };
        assert_eq!(routine.result, expected, "result of {name}");
    }
}

struct Definition {
    /// The name, the parameters and the result.
    heading: &'static str,
    documentation: String,
    primitive: Option<&'static str>,
}

fn definitions(text: &'static str) -> impl Iterator<Item = Definition> {
    let mut documentation = Vec::new();
    text.lines().filter_map(move |line| {
        documentation.extend(line.strip_prefix("## "));
        let rest =
            ["let rec ", "let ", "external pure ", "external "].iter().find_map(|start| line.strip_prefix(start))?;
        // The `=` of a record type lies within brackets.
        let is_outermost =
            |end: &usize| rest[..*end].matches(['(', '{']).count() == rest[..*end].matches([')', '}']).count();
        let end = rest.match_indices(" =").map(|found| found.0).find(is_outermost).expect("a heading fits on one line");
        Some(Definition {
            heading: &rest[..end],
            documentation: std::mem::take(&mut documentation).join(" "),
            primitive: rest[end..].split('"').nth(1).filter(|_| line.starts_with("external")),
        })
    })
}

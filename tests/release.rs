//! Alone in its process, so that no other test's memory is counted.

use worra::{Compiler, Source};

#[test]
fn dropping_a_program_frees_its_code_and_heap() {
    let run = || {
        let text = "let big = Array.make 1_000_000 1\nprint (Array.length (opaque big))";
        Compiler::new().compile(Source::text("main.wr", text)).unwrap().run().unwrap();
    };
    let mappings = || std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
    let pages =
        || std::fs::read_to_string("/proc/self/statm").unwrap().split(' ').next().unwrap().parse::<usize>().unwrap();
    (0..5).for_each(|_| run());
    let before = (mappings(), pages());
    (0..100).for_each(|_| run());
    // Each run's array alone takes 2,000 pages.
    assert!(mappings() < before.0 + 10 && pages() < before.1 + 2000, "{before:?} grew to {:?}", (mappings(), pages()));
}

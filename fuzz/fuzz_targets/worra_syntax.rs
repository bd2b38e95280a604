#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| worra_fuzz::on_compiler_stack(|| worra_fuzz::read("main.wr", bytes)));

//! Asks for a build id, which not every linker adds unasked. The cache tells builds of Worra apart by it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg-bins=-Wl,--build-id=sha1");
}

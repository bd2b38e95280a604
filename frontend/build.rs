//! Lists the library's files, so that adding one to `library/` is all it takes to embed it.

use std::{env, fs, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=library");
    let mut stems = Vec::new();
    for entry in fs::read_dir("library")? {
        stems.extend(entry?.file_name().to_string_lossy().strip_suffix(".wr").map(str::to_owned));
    }
    stems.sort();
    let entries = stems.iter().map(|stem| {
        let name = if stem == "io" { stem.to_uppercase() } else { stem[..1].to_uppercase() + &stem[1..] };
        format!(r#"("{name}", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/library/{stem}.wr"))),"#)
    });
    let directory = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&directory).join("library.rs"), format!("&[{}]", entries.collect::<String>()))
}

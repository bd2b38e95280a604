//! The programs to measure, and how to start them and their peers.

use crate::Settings;
use crate::inputs::Input;
use crate::measure::{Job, output_of};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Benchmark {
    pub name: String,
    pub typed: Option<PathBuf>,
    pub untyped: Option<PathBuf>,
    pub peers: Vec<Peer>,
    pub input: Input,
}

pub enum Peer {
    Ocaml(PathBuf),
    Chez(PathBuf),
    Node(PathBuf),
    Built { label: String, command: Vec<String> },
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scale {
    /// The fastest peer takes at least 0.2 s
    Full,
    /// Worra takes about 0.05 s
    Short,
    /// Enough to show that the outputs agree
    Tiny,
}

/// A program, its kind of input, and the size of that at each `Scale`.
type Program = (&'static str, fn(usize) -> Input, [usize; 3]);

const PROGRAMS: [Program; 19] = [
    ("fib", Input::Size, [40, 36, 20]),
    ("tak", Input::Size, [34, 30, 16]),
    ("binary_trees", Input::Size, [20, 18, 10]),
    ("mandelbrot", Input::Size, [1500, 600, 50]),
    ("heat", Input::Size, [3000, 600, 3]),
    ("edit_distance", Input::Size, [10_000, 3500, 200]),
    ("closures", Input::Size, [300_000, 20_000, 500]),
    ("pipeline", Input::Size, [20_000, 4000, 20]),
    ("search_tree", Input::Size, [300_000, 80_000, 2000]),
    ("interpreter", Input::Size, [100_000, 12_000, 200]),
    ("particles", Input::Size, [50_000, 8000, 20]),
    ("bodies", Input::Size, [700_000, 120_000, 200]),
    ("queues", Input::Size, [20_000_000, 5_000_000, 2000]),
    ("paths", Input::Size, [1_000_000, 200_000, 2000]),
    ("nested_data", Input::Size, [4000, 800, 3]),
    ("events", Input::Size, [8000, 1200, 3]),
    ("handlers", Input::Size, [15_000_000, 2_500_000, 2000]),
    ("json_sum", Input::Json, [50_000_000, 12_000_000, 100_000]),
    ("word_count", Input::Text, [50_000_000, 3_000_000, 100_000]),
];

const CHEZ_BUILD: &str = r#"
    (optimize-level 2)
    (with-exception-handler
      (lambda (problem) (display-condition problem (current-error-port)) (exit 1))
      (lambda () (compile-program "twin.ss")))"#;

/// The programs under bench/programs.
pub fn own(scale: Scale) -> Vec<Benchmark> {
    let sized = PROGRAMS.map(|(name, input, sizes)| (name, input(sizes[scale as usize])));
    let describe = |(name, input): (&str, Input)| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(name);
        let file = |name: &str| existing(folder.join(name));
        let peers =
            [file("twin.ml").map(Peer::Ocaml), file("twin.ss").map(Peer::Chez), file("twin.mjs").map(Peer::Node)];
        let peers = peers.into_iter().flatten().collect();
        Benchmark { name: name.to_owned(), typed: file("typed.wr"), untyped: file("untyped.wr"), peers, input }
    };
    sized.into_iter().chain([("one_line", Input::None)]).map(describe).collect()
}

/// The programs of a folder. A peer takes part in those for which every path in its command exists.
pub fn grift(folder: &Path, peers: &[String]) -> Result<Vec<Benchmark>> {
    let peers = peers.iter().map(|peer| peer.split_once('=').context("a peer is written LABEL=COMMAND"));
    let peers = peers.collect::<Result<Vec<_>>>()?;
    let mut benchmarks = Vec::new();
    for typed in files_in(folder, "grift")? {
        let name = name_of(&typed);
        if name.ends_with(".untyped") {
            continue;
        }
        let built = |&(label, template): &(&str, &str)| {
            let command: Vec<_> = template.split_whitespace().map(|word| word.replace("{name}", &name)).collect();
            let present = command.iter().all(|word| !word.contains('/') || Path::new(word).exists());
            present.then(|| Peer::Built { label: label.to_owned(), command })
        };
        benchmarks.push(Benchmark {
            peers: peers.iter().filter_map(built).collect(),
            untyped: existing(typed.with_extension("untyped.grift")),
            input: existing(typed.with_extension("in")).map_or(Input::None, Input::File),
            typed: Some(typed),
            name,
        });
    }
    Ok(benchmarks)
}

impl Peer {
    pub fn label(&self) -> &str {
        match self {
            Peer::Ocaml(_) => "OCaml",
            Peer::Chez(_) => "Chez",
            Peer::Node(_) => "Node",
            Peer::Built { label, .. } => label,
        }
    }

    /// Compiles the twin ahead of time, optimised and with its language's safety checks on. A warning is an error.
    pub fn build(&self, input: &Path, settings: &Settings) -> Result<Job> {
        let scratch = settings.scratch;
        let job = match self {
            Peer::Ocaml(source) => {
                fs::copy(source, scratch.join("twin.ml"))?;
                let options = ["-O3", "-w", "+a-70", "-warn-error", "+a", "twin.ml", "-o", "twin"];
                output_of(Command::new("ocamlopt").current_dir(scratch).args(options))?;
                Job::new(scratch.join("twin"), input)
            }
            Peer::Chez(source) => {
                fs::copy(source, scratch.join("twin.ss"))?;
                fs::write(scratch.join("build.ss"), CHEZ_BUILD)?;
                output_of(Command::new("chezscheme").current_dir(scratch).args(["--script", "build.ss"]))?;
                Job::new("chezscheme", input).with(["--program"]).with([scratch.join("twin.so")])
            }
            Peer::Node(source) => Job::new("node", input).with([source]),
            Peer::Built { command, .. } => {
                let (program, arguments) = command.split_first().context("a peer's command is empty")?;
                Job::new(program, input).with(arguments)
            }
        };
        Ok(job)
    }
}

/// The files of a folder that have an extension, by name.
pub fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    Ok(files)
}

pub fn name_of(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn existing(path: PathBuf) -> Option<PathBuf> {
    path.exists().then_some(path)
}

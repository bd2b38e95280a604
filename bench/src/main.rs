//! Measures Worra against its peers, and prints the figures as Markdown tables. See docs/performance.md.

mod compiling;
mod inputs;
mod large;
mod measure;
mod removal;
mod speed;
mod suite;
mod table;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use std::path::{Path, PathBuf};

#[derive(Parser)]
#[command(about = "Measures Worra against its peers, and prints the figures as Markdown tables")]
struct Arguments {
    /// What to measure
    #[arg(default_values = ["speed", "levels", "casts", "scaling", "compiling", "checking"])]
    sections: Vec<Section>,
    /// The compiler to measure
    #[arg(long, value_name = "PATH", default_value = "target/release/worra")]
    worra: PathBuf,
    /// Measure only the programs of these names
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// How often each command runs; the median of its ratios counts
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The size of the inputs of our own programs
    #[arg(long, value_name = "SCALE", default_value = "full", conflicts_with = "grift")]
    inputs: suite::Scale,
    /// Measure a folder of NAME.grift, with NAME.untyped.grift and the input NAME.in where they exist
    #[arg(long, value_name = "FOLDER")]
    grift: Option<PathBuf>,
    /// A built peer for the programs of --grift, in whose COMMAND `{name}` stands for the program's name
    #[arg(long, value_name = "LABEL=COMMAND", requires = "grift")]
    peer: Vec<String>,
    /// The folder of programs that `checking` times
    #[arg(long, value_name = "FOLDER", default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/narrowing"))]
    narrowing: PathBuf,
    /// Also put each table, and each line of the summary, in the place of its namesake in these Markdown pages
    #[arg(long, value_name = "PAGE", value_delimiter = ',', conflicts_with = "only")]
    update: Vec<PathBuf>,
    /// How many configurations of each program `lattice` runs
    #[arg(long, value_name = "N", default_value_t = 50)]
    samples: u32,
    /// Only write the large programs, into this folder
    #[arg(long, value_name = "FOLDER", exclusive = true)]
    write_large: Option<PathBuf>,
    /// Only compile this program, and print the seconds of each phase as JSON
    #[arg(long, value_name = "FILE", exclusive = true)]
    phases_of: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Section {
    /// Time and memory, typed and untyped, against the peers
    Speed,
    /// Time and memory of the untyped programs at each --elide level
    Levels,
    /// The casts that each technique removes from the untyped programs
    Casts,
    /// Time on the programs that read large inputs, against a tenth of the input
    Scaling,
    /// Start-up, compile time by phase and peak memory of programs of 1,000 and 10,000 lines
    Compiling,
    /// Time to check examples of narrowing
    Checking,
    /// Mean and worst overhead of partly typed programs (slow)
    Lattice,
}

/// What every section needs to know.
struct Settings<'a> {
    worra: &'a Path,
    runs: u32,
    /// A folder for built peers and generated inputs.
    scratch: &'a Path,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let Some(folder) = &arguments.write_large {
        return large::SIZES.iter().try_for_each(|lines| large::write(*lines, folder).map(drop));
    }
    if let Some(main) = &arguments.phases_of {
        println!("{}", worra::internal::on_big_stack(|| compiling::phases_of(main))?);
        return Ok(());
    }
    ensure!(arguments.worra.is_file(), "{} is missing: run `cargo build --release`", arguments.worra.display());
    let scratch = tempfile::tempdir()?;
    let settings = Settings { worra: &arguments.worra, runs: arguments.runs, scratch: scratch.path() };
    let mut benchmarks = match &arguments.grift {
        Some(folder) => suite::grift(folder, &arguments.peer)?,
        None => suite::own(arguments.inputs),
    };
    benchmarks.retain(|benchmark| arguments.only.is_empty() || arguments.only.contains(&benchmark.name));
    ensure!(!benchmarks.is_empty(), "there is no such program");
    let mut summary = String::new();
    for section in arguments.sections {
        let tables = match section {
            Section::Speed => speed::against_peers(&benchmarks, &settings)?,
            Section::Levels => vec![speed::by_level(&benchmarks, &settings)?],
            Section::Casts => vec![removal::by_technique(&benchmarks, &settings)?],
            Section::Scaling => vec![speed::scaling(&benchmarks, &settings)?],
            Section::Compiling => compiling::large_programs(arguments.inputs, &settings)?,
            Section::Checking => vec![speed::checking(&arguments.narrowing, &settings)?],
            Section::Lattice => vec![removal::lattice(&benchmarks, arguments.samples, &settings)?],
        };
        for mut table in tables {
            table.title += if arguments.grift.is_some() { ", in the GTLC" } else { "" };
            print!("{table}");
            for page in &arguments.update {
                let text = table.replace_in_summary(&std::fs::read_to_string(page)?);
                std::fs::write(page, table.replace_in(&text).unwrap_or(text))?;
            }
            summary.extend(table.summary());
        }
    }
    if !summary.is_empty() {
        print!("{}{summary}", table::SUMMARY_HEAD);
    }
    Ok(())
}

//! The command line.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint, value_parser};
use std::path::PathBuf;
use std::time::Duration;
use worra::Level;

const EXAMPLES: &str = "\
Examples:
  worra total.wr sales.json            Run a script with an argument
  worra check total.wr                 Show its types and its errors
  worra casts --run total.wr           Show which casts were removed, and how often the rest ran
  worra lattice --html mix.html n.wr   Time it with some of its annotations taken away
  worra build total.wr -o total        Make an executable that needs nothing else

Exit status: 0 done, 1 the program was rejected, 2 a wrong call or an unreadable FILE, 3 the program failed.";

/// A compiler for a gradually typed language that proves casts redundant and removes them.
///
/// A FILE is in Worra, or in Grift's GTLC if its name ends in `.grift`.
#[derive(Parser)]
#[command(name = "worra", version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check, compile and run a program (the default)
    #[command(after_help = "Examples:\n  worra run total.wr sales.json\n  worra run --elide none --emit ir total.wr")]
    Run(Run),
    /// Print the type of each top-level definition, and any errors and warnings
    #[command(after_help = "Examples:\n  worra check total.wr\n  worra check --json total.wr")]
    Check(Check),
    /// List every cast that standard gradual typing would insert, and what became of it
    #[command(
        after_help = "Examples:\n  worra casts total.wr\n  worra casts --run --html casts.html total.wr sales.json\n  \
                            worra casts --max-checks 2 total.wr"
    )]
    Casts(Casts),
    /// Time a program with annotations, or parts of them, replaced by `?`
    #[command(after_help = "Examples:\n  worra lattice --samples 100 --input size.txt --html mix.html heat.wr\n  \
                            worra lattice --samples 100 --show 17 heat.wr > slowest.wr")]
    Lattice(Lattice),
    /// Write a native executable that needs neither Worra nor the source
    #[command(after_help = "Examples:\n  worra build total.wr -o total\n  worra build --native heat.wr -o heat")]
    Build(Build),
    /// Evaluate definitions and expressions one at a time
    #[command(after_help = "Examples:\n  worra repl\n  echo ':type List.map' | worra repl")]
    Repl(Repl),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Examples:\n  source <(worra completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub elision: Elision,
    #[command(flatten)]
    pub heap: Heap,
    /// Print a stage of the compiled program instead of running it
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Stage>,
    #[command(flatten)]
    pub stand_in: StandIn,
    /// The program, then its arguments
    #[arg(value_names = ["FILE", "ARG"], num_args = 1.., required = true, trailing_var_arg = true)]
    #[arg(value_hint = ValueHint::FilePath)]
    pub words: Vec<String>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub elision: Elision,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// The program
    pub file: PathBuf,
}

#[derive(Args)]
pub struct Casts {
    #[command(flatten)]
    pub elision: Elision,
    /// Also run the program once, counting; its output goes to standard error
    #[arg(long)]
    pub run: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write the report as a self-contained page, and print only the totals
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
    /// Exit with 1 if more than N checks are kept, wholly or in part
    #[arg(long, value_name = "N")]
    pub max_checks: Option<usize>,
    #[command(flatten)]
    pub heap: Heap,
    #[command(flatten)]
    pub stand_in: StandIn,
    /// The program
    pub file: PathBuf,
    /// Its arguments
    #[arg(value_name = "ARG", trailing_var_arg = true)]
    pub arguments: Vec<String>,
}

#[derive(Args)]
pub struct Lattice {
    #[command(flatten)]
    pub elision: Elision,
    /// The most configurations to run, the program as written included
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = value_parser!(u32).range(1..=100_000))]
    pub samples: u32,
    /// Chooses the sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The standard input of every run [default: none]
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// How often each configuration runs; the median counts
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u32).range(1..=1000))]
    pub runs: u32,
    /// Stop a run after this long [default: 5 plus 50 times the program as written]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Print one JSON object
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
    /// Print one line for each configuration
    #[arg(long)]
    pub csv: bool,
    /// Also time each configuration without elision, and write plots as a self-contained page
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
    /// Print the source of the configuration of this number instead of running any
    #[arg(long, value_name = "N", conflicts_with_all = ["json", "csv", "html"])]
    pub show: Option<usize>,
    /// The annotated program
    pub file: PathBuf,
    /// Its arguments
    #[arg(value_name = "ARG", trailing_var_arg = true)]
    pub arguments: Vec<String>,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub elision: Elision,
    #[command(flatten)]
    pub heap: Heap,
    /// Use every feature of this processor; the executable may then not run on others
    #[arg(long)]
    pub native: bool,
    /// The executable to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// The program
    pub file: PathBuf,
}

#[derive(Args)]
pub struct Repl {
    #[command(flatten)]
    pub elision: Elision,
    #[command(flatten)]
    pub heap: Heap,
}

#[derive(Args)]
pub struct Elision {
    /// How far to go in removing checks; each level includes those before it
    #[arg(long = "elide", value_name = "LEVEL", default_value = "flow", value_parser = level())]
    pub level: Level,
}

#[derive(Args)]
pub struct Heap {
    /// The most memory that the program's values may take, such as 500M or 2G
    #[arg(long = "max-heap", value_name = "SIZE", value_parser = size)]
    pub limit: Option<usize>,
}

/// Lets `lattice` run a configuration under the name of the original, beside the modules that it imports.
#[derive(Args)]
pub struct StandIn {
    #[arg(long = "internal-stand-in", hide = true)]
    pub text: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    /// The cast IR, after elision
    Ir,
    /// The low-level IR, after optimisation
    Low,
    /// Cranelift's IR
    Clif,
    /// Assembly
    Asm,
}

fn level() -> impl TypedValueParser<Value = Level> {
    let removes = [
        "Nothing: standard gradual typing",
        "Checks that a type test or an earlier check proves",
        "Casts that an inferred arrow makes needless",
        "Checks that the whole program's data flow proves",
    ];
    let values = Level::ALL.iter().zip(removes).map(|(level, help)| PossibleValue::new(level.name()).help(help));
    PossibleValuesParser::new(values)
        .try_map(|name| Level::ALL.iter().copied().find(|level| level.name() == name).ok_or(name))
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (digits, unit) =
        text.split_at(text.find(|next: char| !next.is_ascii_digit() && next != '.').unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return Err("expected a size such as 500M or 2G"),
    };
    let bytes = digits.parse::<f64>().map_err(|_| "expected a size such as 500M or 2G")? * (1u64 << shift) as f64;
    if bytes >= (1 << 20) as f64 { Ok(bytes as usize) } else { Err("the heap needs at least 1M; is the unit missing?") }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a positive number of seconds")
}

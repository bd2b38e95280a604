//! Claims about types, tried on random ones. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or another run.

mod algebra;
mod gradual;
mod large;
mod naive;
mod operators;
mod term;
mod value;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    let config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random { Config { rng_seed: RngSeed::Fixed(1), ..config } } else { config }
}

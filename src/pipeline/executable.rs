//! A compiled program, with all that running it and explaining its failures takes.

use super::failure::SiteMap;
use crate::Error;
use serde::{Deserialize, Serialize};
use worra_codegen::Image;
use worra_runtime::{Machine, Options};
use worra_types::Types;

#[derive(Serialize, Deserialize)]
pub struct Executable {
    pub(crate) image: Image,
    pub(crate) types: Types,
    pub(crate) sites: SiteMap,
}

pub struct Ending {
    pub result: Result<(), Error>,
    /// `None` if there was no memory for one.
    machine: Option<Machine>,
}

impl Executable {
    pub fn run(self, options: Options) -> Ending {
        match Machine::new(self.types, options) {
            Ok(mut machine) => {
                let result = self.image.load(&mut machine).and_then(|entry| self.sites.start(&mut machine, entry));
                let result = self.sites.explain(result);
                Ending { result, machine: Some(machine) }
            }
            Err(failure) => Ending { result: Err(self.sites.failure(&failure)), machine: None },
        }
    }
}

impl Ending {
    /// How often each site was reached and checked.
    pub fn counts(&self) -> &[[u64; 2]] {
        self.machine.as_ref().map_or(&[], Machine::counters)
    }
}

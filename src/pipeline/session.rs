//! A unit together with the machine that runs each addition to it.

use super::failure::SiteMap;
use super::unit::host_primitive;
use super::{Settings, Unit};
use crate::{Error, Value};
use worra_casts::ir;
use worra_runtime::{Entry, Interrupter, Machine, Options, Stop};

pub struct Session {
    pub unit: Unit,
    pub settings: Settings,
    /// It holds the unit's types only while it works.
    machine: Machine,
    sites: SiteMap,
}

impl Session {
    pub fn new(unit: Unit, settings: Settings, options: Options) -> Result<Session, Error> {
        let sites = SiteMap::default();
        let machine = Machine::new(Default::default(), options).map_err(|failure| sites.failure(&failure))?;
        Ok(Session { unit, settings, machine, sites })
    }

    /// Gives all later input a function of the host, whose type is `stated`.
    pub fn provide(
        &mut self,
        name: &str,
        stated: &str,
        function: impl FnMut(Vec<Value>) -> Result<Value, String> + Send + 'static,
    ) -> Result<(), Error> {
        self.unit.declare_host(name, stated)?;
        self.machine.register_host(&host_primitive(name), function);
        Ok(())
    }

    /// Compiles an addition and puts it in the machine.
    pub fn load(&mut self, inserted: &ir::Program) -> Result<Entry, Error> {
        let elided = self.unit.elide(inserted, self.settings)?;
        let image = self.unit.generate(&elided, self.settings, self.machine.tables().clone(), None)?.image;
        self.sites.extend(&elided.sites, self.unit.sources());
        self.work(|machine, _| image.load(machine))
    }

    pub fn start(&mut self, entry: Entry) -> Result<(), Error> {
        self.work(|machine, sites| sites.start(machine, entry))
    }

    /// How often each site was reached and checked.
    pub fn counts(&self) -> &[[u64; 2]] {
        self.machine.counters()
    }

    pub fn interrupter(&self) -> Interrupter {
        self.machine.interrupter()
    }

    fn work<T>(&mut self, work: impl FnOnce(&mut Machine, &SiteMap) -> Result<T, Stop>) -> Result<T, Error> {
        std::mem::swap(&mut self.unit.types, self.machine.types_mut());
        let result = work(&mut self.machine, &self.sites);
        std::mem::swap(&mut self.unit.types, self.machine.types_mut());
        self.sites.explain(result)
    }
}

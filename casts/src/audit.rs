//! The audit: every check that a pass removed runs all the same, and so does a test of every type that is only claimed.
//!
//! It works on the elided program, so that it tries the very versions and types that the passes made. Each new check
//! has a site of its own, which names the pass. A failure there is a fault in Worra, not in the program.

use crate::ir::{
    Block, Constant, Exit, Function, Instruction, Operation, Part, Pass, Program, Removal, Removed, Site, SiteId, Value,
};
use rustc_hash::FxHashMap;
use worra_frontend::tree::Literal;
use worra_types::{Atom, Type, Types};

/// Makes the sites of an audit.
#[derive(Default)]
pub(crate) struct AuditSites(FxHashMap<(SiteId, Pass), SiteId>);

impl AuditSites {
    pub fn at(&mut self, place: SiteId, pass: Pass, sites: &mut Vec<Site>) -> SiteId {
        *self.0.entry((place, pass)).or_insert_with(|| {
            sites.push(Site { cast: None, audited: Some(pass), ..sites[place.index()].clone() });
            SiteId(sites.len() as u32 - 1)
        })
    }
}

pub fn audit(program: &mut Program, types: &mut Types) {
    let results: Vec<Type> = program.functions.iter().map(|function| function.result).collect();
    let mut audit_sites = AuditSites::default();
    for function in &mut program.functions {
        let mut blocks = std::mem::take(&mut function.blocks);
        let mut places = blocks.iter().flat_map(|block| &block.instructions).map(|instruction| instruction.site);
        let place = places.find(|&site| site != SiteId::TRUSTED).unwrap_or(SiteId::TRUSTED);
        let sites = (&mut audit_sites, &mut program.sites);
        let mut auditor = Auditor { function, results: &results, types, sites, place, audited: Vec::new() };
        blocks.iter_mut().for_each(|block| auditor.block(block));
        function.blocks = blocks;
    }
}

struct Auditor<'a> {
    function: &'a mut Function,
    /// What each function is declared to return.
    results: &'a [Type],
    types: &'a mut Types,
    sites: (&'a mut AuditSites, &'a mut Vec<Site>),
    /// The latest place met, for the instructions that have none.
    place: SiteId,
    audited: Vec<Instruction>,
}

impl Auditor<'_> {
    fn block(&mut self, block: &mut Block) {
        let tail_call = block.tail_call().unwrap_or(usize::MAX);
        for (index, instruction) in std::mem::take(&mut block.instructions).into_iter().enumerate() {
            if instruction.site != SiteId::TRUSTED {
                self.place = instruction.site;
            }
            self.instruction(instruction, index >= tail_call);
        }
        if let Exit::Unreachable = block.exit {
            let unit = Operation::Constant(Constant::Literal(Literal::Atom(Atom::UNIT)));
            let unit = self.add(unit, &[], SiteId::TRUSTED, Type::UNIT);
            self.expect(unit, Type::EMPTY, Pass::Typing, false);
        }
        block.instructions = std::mem::take(&mut self.audited);
    }

    fn instruction(&mut self, mut instruction: Instruction, is_in_tail: bool) {
        use Operation::*;
        match instruction.removal {
            Some(Removal { check: Removed::Cast(target), by }) if target != Type::ANY => {
                instruction.operands[0] = self.expect(instruction.operands[0], target, by, is_in_tail);
            }
            Some(Removal { check: Removed::Element(part), by }) => {
                let site = self.site(by);
                self.add(AuditElement(part), &[instruction.operands[1], instruction.operands[0]], site, Type::UNIT);
            }
            Some(Removal { check: Removed::Guard, by }) => {
                instruction.operation = Apply { guarded: true };
                instruction.site = self.site(by);
            }
            _ => {}
        }
        let claimed = self.function.type_of(instruction.result);
        // The code generator trusts a value's type from its definition on, so that gets only the type which is sure.
        let sure = match &instruction.operation {
            Assume | Inject | Elided => {
                if !self.types.is_subtype(self.function.type_of(instruction.operands[0]), claimed) {
                    instruction.operands[0] = self.expect(instruction.operands[0], claimed, Pass::Typing, is_in_tail);
                }
                claimed
            }
            Call(callee) => self.results[callee.index()],
            Test(_) => Type::BOOL,
            Apply { .. } | Element(_) | Head | Tail | Field(_) | Capture(_) | ReadBox | ReadArray(_) => Type::ANY,
            Primitive(name) if Part::read_by(name).is_some() => Type::ANY,
            _ => claimed,
        };
        let result = instruction.result;
        if self.types.is_subtype(sure, claimed) {
            let is_built = matches!(instruction.operation, Tuple | Cons | Record(_) | Update(_) | Delete(_));
            self.audited.push(instruction);
            if is_built {
                self.expect(result, claimed, Pass::Typing, false);
            }
            return;
        }
        let unclaimed = self.function.new_value(sure);
        self.audited.push(Instruction { result: unclaimed, ..instruction });
        let tested = self.expect(unclaimed, claimed, Pass::Typing, is_in_tail);
        self.audited.push(Instruction::new(result, Assume, &[tested], SiteId::TRUSTED));
    }

    /// Returns the value to go on with. A `Check` serves where a test sees all, and the code generator audits it if it
    /// folds it. After a tail call nothing else may stand, since only a `Check` waits without a frame.
    fn expect(&mut self, value: Value, wanted: Type, by: Pass, is_in_tail: bool) -> Value {
        let site = self.site(by);
        if !is_in_tail && (wanted == Type::EMPTY || !self.types.is_first_order(wanted)) {
            self.add(Operation::Audit(wanted), &[value], site, Type::UNIT);
            return value;
        }
        let visible = self.types.testable(wanted);
        let passed = self.types.intersection(self.function.type_of(value), visible);
        self.add(Operation::Check(visible), &[value], site, passed)
    }

    fn add(&mut self, operation: Operation, operands: &[Value], site: SiteId, of: Type) -> Value {
        let result = self.function.new_value(of);
        self.audited.push(Instruction::new(result, operation, operands, site));
        result
    }

    fn site(&mut self, by: Pass) -> SiteId {
        self.sites.0.at(self.place, by, self.sites.1)
    }
}

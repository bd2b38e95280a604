//! Conditions and switches. A condition is computed at each use, as a chain of branches where it has parts.

use super::function::Emitter;
use super::liveness::for_each_root;
use crate::low::*;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use cranelift_entity::EntityRef;
use cranelift_frontend::Switch;
use worra_runtime::abi::{self, kind};

/// A jump table pays from this many cases, if at least one entry in `MAX_SPARSENESS` is a case.
const MIN_TABLE: usize = 5;
const MAX_SPARSENESS: u64 = 4;

impl Emitter<'_, '_> {
    /// Brings into registers the roots that a condition reads, so that its branches agree on where they are.
    pub fn fetch_roots(&mut self, condition: Value) {
        for_each_root(self.source, &[condition], &mut |root| _ = self.operand(root));
    }

    pub fn branch(&mut self, condition: Value, yes: clif::Block, no: clif::Block) {
        let node = &self.source[condition];
        match (node.op, &node.operands[..]) {
            (Op::Not, &[inner]) => self.branch(inner, no, yes),
            (Op::And | Op::Or, &[left, right]) => {
                let next = self.new_block(false);
                if node.op == Op::And {
                    self.branch(left, next, no)
                } else {
                    self.branch(left, yes, next)
                }
                self.enter(next);
                self.branch(right, yes, no);
            }
            (Op::Is(test), &[value]) if reads_header(test) => self.branch_on_header(test, value, yes, no),
            _ => {
                let truth = self.operand(condition);
                self.ins().brif(truth, yes, &[], no, &[]);
            }
        }
    }

    /// A condition as 0 or 1.
    pub fn materialise(&mut self, condition: Value) -> clif::Value {
        let node = &self.source[condition];
        match (node.op, &node.operands[..]) {
            (Op::Compare(comparison), &[left, right]) => {
                let left = self.operand(left);
                let right = self.operand(right);
                let code = match comparison {
                    Comparison::Equal => IntCC::Equal,
                    Comparison::Less => IntCC::SignedLessThan,
                    Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
                    Comparison::Below => IntCC::UnsignedLessThan,
                };
                self.ins().icmp(code, left, right)
            }
            (Op::CompareFloats(comparison), &[left, right]) => {
                let left = self.operand(left);
                let right = self.operand(right);
                let code = match comparison {
                    Comparison::Equal => FloatCC::Equal,
                    Comparison::Less | Comparison::Below => FloatCC::LessThan,
                    Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
                };
                self.ins().fcmp(code, left, right)
            }
            (Op::Overflows(binary), &[left, right]) => self.with_overflow(binary, left, right).1,
            (Op::Is(test), &[value]) if !reads_header(test) => {
                let word = self.operand(value);
                match test {
                    Test::Kind(Kinds::INT) => self.has_tag(word, 1, 0),
                    Test::Kind(Kinds::CHAR) => self.has_tag(word, abi::IMMEDIATE_MASK, abi::CHAR_TAG),
                    Test::Kind(_) => self.has_tag(word, abi::IMMEDIATE_MASK, abi::ATOM_TAG),
                    _ => self.has_tag(word, abi::POINTER_MASK, abi::POINTER_TAG),
                }
            }
            (Op::Not, &[inner]) => {
                let truth = self.operand(inner);
                self.ins().icmp_imm_u(IntCC::Equal, truth, 0)
            }
            _ => {
                self.fetch_roots(condition);
                let [yes, no, join] = [(); 3].map(|()| self.new_block(false));
                self.branch(condition, yes, no);
                for (block, truth) in [(yes, 1), (no, 0)] {
                    self.enter(block);
                    let truth = self.ins().iconst(types::I8, truth);
                    self.jump(join, &[truth]);
                }
                self.enter(join);
                self.target.append_block_param(join, types::I8)
            }
        }
    }

    pub fn has_tag(&mut self, word: clif::Value, mask: u64, tag: u64) -> clif::Value {
        let shifted = if tag == 0 { word } else { self.ins().iadd_imm_s(word, -(tag as i64)) };
        let bits = self.ins().band_imm_u(shifted, mask as i64);
        self.ins().icmp_imm_u(IntCC::Equal, bits, 0)
    }

    fn branch_on_header(&mut self, test: Test, value: Value, yes: clif::Block, no: clif::Block) {
        let word = self.operand(value);
        if test == Test::Kind(Kinds::FLOAT) {
            let is_immediate = self.has_tag(word, abi::FLOAT_MASK, abi::FLOAT_TAG);
            let next = self.new_block(false);
            self.ins().brif(is_immediate, yes, &[], next, &[]);
            self.enter(next);
        }
        if !self.source[value].facts.kinds.within(Kinds::OBJECT) {
            let is_pointer = self.has_tag(word, abi::POINTER_MASK, abi::POINTER_TAG);
            let next = self.new_block(false);
            self.ins().brif(is_pointer, next, &[], no, &[]);
            self.enter(next);
        }
        let (width, wanted) = match test {
            Test::Header(header) => (types::I32, header),
            Test::Kind(kinds) => (types::I8, kinds.byte().expect("a test is of one kind").into()),
            Test::Pointer => unreachable!("the tag shows it"),
        };
        let mut header = self.ins().load(width, MemFlagsData::trusted(), word, abi::offset::HEADER);
        if test == Test::Kind(Kinds::ARRAY) {
            header = self.ins().band_imm_u(header, i64::from(kind::ARRAY_MASK));
        }
        let matches = self.ins().icmp_imm_u(IntCC::Equal, header, i64::from(wanted));
        self.ins().brif(matches, yes, &[], no, &[]);
    }

    /// The cases are sorted.
    pub fn switch(&mut self, mut word: clif::Value, cases: &[(i64, clif::Block)], otherwise: clif::Block) {
        let distance = |case: i64| case.wrapping_sub(cases[0].0) as u64;
        let shift = cases.iter().fold(0, |bits, case| bits | distance(case.0)).trailing_zeros();
        let last = distance(cases[cases.len() - 1].0) >> shift;
        let mut switch = Switch::new();
        // `Switch` makes a table only of consecutive numbers. So dense cases are numbered, and their gaps filled.
        if cases.len() >= MIN_TABLE && last / MAX_SPARSENESS < cases.len() as u64 {
            // The rotation turns a word between two cases into a large index.
            let offset = self.ins().iadd_imm_s(word, cases[0].0.wrapping_neg());
            word = self.ins().rotr_imm_u(offset, i64::from(shift));
            let mut cases = cases.iter().peekable();
            for index in 0..=last {
                let case = cases.next_if(|case| distance(case.0) >> shift == index);
                switch.set_entry(index.into(), case.map_or(otherwise, |case| case.1));
            }
        } else {
            // Too few neighbours would be slower as a table, so they are moved apart.
            let spread = u32::from(shift == 0);
            if spread != 0 {
                word = self.ins().rotl_imm_u(word, i64::from(spread));
            }
            cases.iter().for_each(|&(case, block)| switch.set_entry((case as u64).rotate_left(spread).into(), block));
        }
        let first_new = self.target.func.dfg.num_blocks();
        switch.emit(&mut self.target, word, otherwise);
        if self.is_cold {
            (first_new..self.target.func.dfg.num_blocks())
                .for_each(|new| self.target.set_cold_block(clif::Block::new(new)));
        }
    }
}

fn reads_header(test: Test) -> bool {
    match test {
        Test::Kind(kinds) => kinds.meets(Kinds::MAY_POINT),
        Test::Pointer => false,
        Test::Header(_) => true,
    }
}

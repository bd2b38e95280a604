//! Each test tells the passes a lie, and expects the audit to name the pass that acts on it.

use crate::build::{Builder, Known};
use crate::low::*;
use crate::module::{AuditSupport, Module, Support};
use crate::{Image, Options, emit, optimise};
use worra_runtime::image::{Slot, Tables};
use worra_runtime::{FailureKind, Machine, Stop, abi};
use worra_types::Types;

const SITE: u32 = 7;

/// Runs a top level under an audit, and gives the message of the audit's failure. `body` gets the slot of a failure.
fn audit(body: impl Fn(&mut Builder, i32)) -> Option<String> {
    let mut types = Types::default();
    let mut tables = Tables::default();
    let mut places = Places::default();
    let known = Known { audit: Some(AuditSupport::new(&mut tables, &mut types)), ..Known::default() };
    let mut builder = Builder::new("top level".into(), Form::Word, &known);
    builder.place = places.at(SITE);
    body(&mut builder, tables.slot(Slot::ColdRoutine("fail_magic".into())));
    let result = builder.word(0);
    builder.finish_with(result);
    let mut module = Module {
        functions: vec![builder.function],
        known,
        places,
        support: Support::new(&mut tables),
        tables,
        exports: Vec::new(),
        twins: Default::default(),
        flat_signatures: Default::default(),
    };
    optimise::inline(&mut module);
    let objects = emit::compile(&mut module, &Options { verify: true, audit: true, ..Options::default() }).unwrap();
    let mut machine = Machine::new(types, Default::default()).unwrap();
    let entry = Image::new(objects, module, 0).load(&mut machine).unwrap();
    let Stop::Failure(failure) = machine.start(entry, &|_| String::new()).err()? else { panic!("nothing exits") };
    assert_eq!((failure.kind, failure.site), (FailureKind::Audit, SITE));
    Some(failure.message)
}

fn blaming(pass: &str) -> Option<String> {
    Some(format!("the pass `{pass}` removed a check that fails"))
}

/// A word of which the passes know only these facts.
fn hidden(builder: &mut Builder, word: i64, facts: Facts) -> Value {
    let word = builder.word(word);
    builder.emit(Op::Opaque, &[word], Form::Word, facts)
}

fn require_below(builder: &mut Builder, index: Value, length: Value, failure: i32) {
    let is_inside = builder.compare(Comparison::Below, index, length);
    builder.effect(Op::Require(failure), &[is_inside]);
}

#[test]
fn a_bounds_check_folded_by_a_wrong_interval() {
    let reading = |index| {
        audit(|builder, failure| {
            let index = hidden(builder, index, Facts::between(0, 6));
            let length = builder.word(8);
            require_below(builder, index, length, failure);
        })
    };
    assert_eq!(reading(6), None);
    assert_eq!(reading(8), blaming("fold"));
}

#[test]
fn a_test_folded_by_wrong_kinds() {
    let testing = |word| {
        audit(|builder, _| {
            let value = hidden(builder, word, Facts::INT);
            builder.is(Test::Kind(Kinds::INT), value);
        })
    };
    assert_eq!(testing(2), None);
    assert_eq!(testing(abi::NIL as i64), blaming("fold"));
}

#[test]
fn an_overflow_check_removed_by_a_wrong_bound() {
    let adding = |limit| {
        audit(|builder, failure| {
            let limit = hidden(builder, limit, Facts::between(0, 100));
            let number = builder.binary_with(Binary::Add, limit, -2);
            let number = builder.emit(Op::Opaque, &[number], Form::Word, Facts::INT);
            require_below(builder, number, limit, failure);
            let add = Op::Checked(Checked { binary: Binary::Add, symbol: b'+' });
            builder.emit(add, &[number, number], Form::Word, Facts::INT);
        })
    };
    assert_eq!(adding(100), None);
    assert_eq!(adding(i64::MAX - 1), blaming("ranges"));
}

#[test]
fn a_loop_versioned_for_a_limit_that_is_never_met() {
    let counting = |limit| {
        audit(|builder, failure| {
            let limit = hidden(builder, limit, Facts::INT);
            let length = hidden(builder, 20, Facts::LENGTH);
            let start = builder.label();
            let done = builder.label();
            let zero = builder.word(0);
            builder.jump(start, &[zero]);
            let counter = builder.bind_loop(start, &[(Form::Word, Facts::INT)]).unwrap()[0];
            require_below(builder, counter, length, failure);
            let next = builder.binary_with(Binary::Add, counter, 2);
            let is_done = builder.compare(Comparison::Equal, next, limit);
            builder.leave_if(is_done, Expect::Either, done, &[]);
            builder.jump(start, &[next]);
            builder.bind(done);
        })
    };
    assert_eq!(counting(20), None);
    assert_eq!(counting(abi::FALSE as i64), blaming("version"));
}

#[test]
fn a_branch_removed_as_impossible() {
    let branching = |word| {
        audit(|builder, _| {
            let value = hidden(builder, word, Facts::INT);
            let is_zero = builder.equals_word(value, 0);
            let impossible = builder.label();
            let possible = builder.label();
            builder.branch(is_zero, Expect::Either, impossible, possible);
            builder.bind(impossible);
            builder.unreachable();
            builder.bind(possible);
        })
    };
    assert_eq!(branching(2), None);
    assert_eq!(branching(0), blaming("clean"));
}

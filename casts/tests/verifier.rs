//! The verifier accepts what the passes make, and refuses what a wrong pass would.

use worra_casts::ir::{Instruction, Operation, Pass, Program, Removal, Removed, Storage};
use worra_casts::{Level, elide, insert, verify};
use worra_types::Types;

fn lower(source: &str) -> (Program, Types) {
    let mut types = Types::new();
    let loaded = worra_frontend::load("test.wr", source.as_bytes(), &mut |_| Err("no such file".into()), &mut types);
    let checked = worra_frontend::check::check(&loaded.program, &mut types);
    assert_eq!([loaded.diagnostics, checked.diagnostics.clone()].concat(), []);
    (insert(&loaded.program, &checked, &mut types).unwrap(), types)
}

/// The verifier's complaint at each level, once `damage` has been done to every instruction.
fn complaints(source: &str, damage: fn(&mut Instruction)) -> Vec<String> {
    let (program, mut types) = lower(source);
    let complaint = |level| {
        let mut elided = elide(&program, level, &mut types);
        assert_eq!(verify(&elided, &mut types), Ok(()));
        let blocks = elided.functions.iter_mut().flat_map(|function| &mut function.blocks);
        blocks.flat_map(|block| &mut block.instructions).for_each(damage);
        verify(&elided, &mut types).unwrap_err()
    };
    [Level::None, Level::Occurrence, Level::Arrows, Level::Flow].map(complaint).into()
}

fn assert_refused(source: &str, damage: fn(&mut Instruction), expected: &str) {
    for complaint in complaints(source, damage) {
        assert!(complaint.contains(expected), "{complaint}");
    }
}

fn remove_check(instruction: &mut Instruction) {
    if let Operation::Check(_) = instruction.operation {
        instruction.operation = Operation::Elided;
    }
}

#[test]
fn a_needed_check_of_a_scalar_cannot_be_removed() {
    assert_refused("let next n = n + 1\nprint (next (opaque 1))", remove_check, "where `Int` is needed");
}

#[test]
fn a_needed_check_of_an_interval_cannot_be_removed() {
    assert_refused("let n : ? = String.length (show 1)\nprint (n : 0--9)", remove_check, "where `0--9` is needed");
}

#[test]
fn a_needed_check_of_a_record_cannot_be_removed() {
    assert_refused("print (opaque {name = 1}).name", remove_check, "has type `Any`");
}

#[test]
fn only_floats_go_into_a_flat_array() {
    let flatten = |instruction: &mut Instruction| {
        if let Operation::Array(_, storage) = &mut instruction.operation {
            *storage = Storage::Floats;
        }
    };
    assert_refused("print [| 1.5, 2 |]", flatten, "where `Float` is needed");
}

#[test]
fn a_value_is_defined_before_its_use() {
    let use_itself =
        |instruction: &mut Instruction| instruction.operands.iter_mut().for_each(|it| *it = instruction.result);
    assert_refused("print 1", use_itself, "may not be defined");
}

const WRITE_THROUGH_A_UNION: &str = "let put (x : Array(Any) | Array(?)) = x.(0) <- 7
let names : Array(String) = [|\"x\"|]
put names
print (String.length names.(0))";

#[test]
fn a_write_to_an_array_of_unknown_element_type_needs_its_check() {
    let (mut program, mut types) = lower(WRITE_THROUGH_A_UNION);
    assert_eq!(verify(&program, &mut types), Ok(()));
    for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
        let is_check = |instruction: &Instruction| matches!(instruction.operation, Operation::CheckElement(_));
        if let Some(index) = block.instructions.iter().position(is_check) {
            let check = block.instructions.remove(index);
            block.instructions[index].operands[2] = check.operands[1];
        }
    }
    let complaint = verify(&program, &mut types).unwrap_err();
    assert!(complaint.contains("has no check"), "{complaint}");
}

#[test]
fn the_mark_of_a_pass_that_goes_by_types_is_not_believed() {
    let discharge = |instruction: &mut Instruction| {
        if let Operation::CheckElement(part) = instruction.operation {
            instruction.operation = Operation::Assume;
            instruction.operands.swap(0, 1);
            instruction.removal = Some(Removal { check: Removed::Element(part), by: Pass::Discharge });
        }
    };
    assert_refused("let put table = Map.set 1 2 table\nopaque put (Map.create ())", discharge, "has no check");
}

#[test]
fn a_call_that_may_be_refused_needs_its_guard() {
    let trust = |instruction: &mut Instruction| {
        if let Operation::Apply { guarded } = &mut instruction.operation {
            *guarded = false;
        }
    };
    assert_refused("print (opaque Char.code 1)", trust, "where `Empty` is needed");
}

#[test]
fn a_primitive_gets_what_it_is_declared_to_accept() {
    let swap = |instruction: &mut Instruction| {
        if matches!(&instruction.operation, Operation::Primitive(name) if &**name == "string_get") {
            instruction.operands.swap(0, 1);
        }
    };
    assert_refused("print (String.get 0 \"text\")", swap, "where `Int` is needed");
}

//! The audit catches what a wrong pass of the `casts` crate would leave, and names the place and the pass.

use worra::internal::{Disk, Settings, Unit, on_big_stack};
use worra::{Error, Level};
use worra_casts::ir::{Instruction, Operation, Pass, Program, Removal, Removed};
use worra_frontend::check::notes::Proof;

fn fault_after(source: &str, damage: impl FnOnce(&mut Program)) -> String {
    on_big_stack(|| {
        let mut unit = Unit::whole();
        unit.add("audited.wr", source.as_bytes(), &mut Disk::default()).unwrap();
        let mut inserted = unit.insert().unwrap();
        damage(&mut inserted);
        let settings = Settings { level: Level::Occurrence, audit: true, ..Settings::default() };
        match unit.compile(&inserted, settings).unwrap().run(Default::default()).result {
            Err(Error::Internal(message)) => message,
            other => panic!("the audit found nothing: {other:?}"),
        }
    })
}

fn each_instruction(damage: fn(&mut Instruction)) -> impl FnOnce(&mut Program) {
    move |program| {
        let blocks = program.functions.iter_mut().flat_map(|function| &mut function.blocks);
        blocks.flat_map(|block| &mut block.instructions).for_each(damage);
    }
}

fn prove_every_cast(program: &mut Program) {
    program.sites.iter_mut().flat_map(|site| &mut site.cast).for_each(|cast| cast.proof = Some(Proof::Occurrence));
}

#[track_caller]
fn assert_names(fault: String, pass: &str, place: &str) {
    assert!(fault.contains(&format!("`{pass}`")) && fault.contains(place), "{fault}");
}

#[test]
fn a_cast_that_was_wrongly_proved() {
    assert_names(fault_after("let n : Int = opaque 0.5", prove_every_cast), "occurrence", "audited.wr:1:15");
}

#[test]
fn a_cast_after_a_tail_call_that_was_wrongly_proved() {
    let source = "let call f : Int = f ()\ncall (fun () -> 'c')";
    assert_names(fault_after(source, prove_every_cast), "occurrence", "audited.wr:1:20");
}

#[test]
fn a_container_that_was_never_tightened() {
    let source = "let cells = [|1|]\nlet typed : Array(Int) = cells";
    assert_names(fault_after(source, prove_every_cast), "occurrence", "audited.wr:2:26");
}

#[test]
fn a_write_that_was_wrongly_discharged() {
    let discharge = each_instruction(|instruction| {
        if let Operation::CheckElement(part) = instruction.operation {
            instruction.operation = Operation::Assume;
            instruction.operands.swap(0, 1);
            instruction.removal = Some(Removal { check: Removed::Element(part), by: Pass::Discharge });
        }
    });
    let source = "let cells : Array(Int) = [|1|]\n(opaque cells).(0) <- 'c'";
    assert_names(fault_after(source, discharge), "discharge", "audited.wr:2:1");
}

#[test]
fn a_guard_that_was_wrongly_discharged() {
    let discharge = each_instruction(|instruction| {
        if let Operation::Apply { guarded } = &mut instruction.operation {
            *guarded = false;
            instruction.removal = Some(Removal { check: Removed::Guard, by: Pass::Discharge });
        }
    });
    assert_names(fault_after("opaque Char.code 1", discharge), "discharge", "audited.wr:1:1");
}

#[test]
fn a_type_that_was_only_claimed() {
    let assume = each_instruction(|instruction| {
        if let Operation::Check(_) = instruction.operation {
            instruction.operation = Operation::Assume;
        }
    });
    assert_names(fault_after("let text : String = opaque 1", assume), "typing", "audited.wr:1:21");
}

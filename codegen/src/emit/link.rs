//! Joins the functions' code into one image that holds no absolute address.

use super::Object;
use super::call::{FAILURES, FUNCTIONS, TWIN_DISTANCE};
use super::placement::LINE;
use crate::module::Module;
use rustc_hash::FxHashMap;
use worra_runtime::image::{Frame, Image};

const BREAKPOINT: u8 = 0xcc;
/// `jmp [r15 + displacement]`, without the displacement.
const JUMP_THROUGH_SLOT: [u8; 3] = [0x41, 0xff, 0xa7];

/// `sub rdi, r15; sub rsi, r15; sub rdx, r15`.
const RESTORE_ARGUMENTS: [u8; 9] = [0x4c, 0x29, 0xff, 0x4c, 0x29, 0xfe, 0x4c, 0x29, 0xfa];
/// `jmp`, without the distance.
const JUMP: u8 = 0xe9;

/// The objects' functions come first in the code, in this order. Gives their offsets too.
pub fn link(objects: &[Object], module: Module) -> (Image, Vec<u32>) {
    let mut image = Image { tables: module.tables, ..Image::default() };
    let mut addresses = FxHashMap::default();
    let mut offsets = Vec::new();
    for object in objects {
        let gap = if module.twins.contains_key(&object.id) { TWIN_DISTANCE } else { 0 };
        image.code.resize((image.code.len() + gap).next_multiple_of(LINE) + object.offset_in_line, BREAKPOINT);
        let start = image.code.len() as u32;
        image.code.extend(&object.code);
        addresses.insert((FUNCTIONS, object.id.0), start);
        offsets.push(start);
        image.frames.extend(
            object.frames.iter().map(|frame| Frame { return_offset: start + frame.return_offset, ..frame.clone() }),
        );
    }
    for (object, start) in objects.iter().zip(&offsets) {
        for reference in &object.references {
            // What is no function is a routine, reached by a jump so that each call of it is short and needs no
            // register.
            let target = *addresses.entry(reference.name).or_insert_with(|| {
                assert_ne!(reference.name.0, FUNCTIONS, "a function that is called has code");
                let stub = image.code.len() as u32;
                if reference.name.0 == FAILURES {
                    image.code.extend(RESTORE_ARGUMENTS);
                }
                image
                    .code
                    .extend(JUMP_THROUGH_SLOT.into_iter().chain(reference.name.1.to_le_bytes()).chain([BREAKPOINT]));
                stub
            });
            let at = (start + reference.offset) as usize;
            let distance = i64::from(target) + reference.addend - at as i64;
            image.code[at..at + 4].copy_from_slice(&(distance as i32).to_le_bytes());
        }
        if let Some(twin) = module.twins.get(&object.id).and_then(|twin| addresses.get(&(FUNCTIONS, twin.0))) {
            let at = *start as usize - TWIN_DISTANCE;
            image.code[at] = JUMP;
            image.code[at + 1..at + 5].copy_from_slice(&twin.wrapping_sub(at as u32 + 5).to_le_bytes());
        }
    }
    // A static closure whose entry has no code is one that no code names.
    let export = |&(_, symbol, entry): &(i32, u32, crate::low::FunctionId)| {
        (symbol, addresses.get(&(FUNCTIONS, entry.0)).copied().unwrap_or(0))
    };
    image.exports = module.exports.iter().map(export).collect();
    image.entry = offsets[0];
    (image, offsets)
}

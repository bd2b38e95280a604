//! A compiled program as plain data, which can be saved, and loaded at any address.

use crate::emit::{Name, Object};
use crate::low::FunctionId;
use crate::module::Module;
use crate::platform::{self, BREAKPOINT, JUMP, LINE};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use worra_runtime::image::{Frame, Symbol, Tables};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Image {
    /// The functions, then the stubs through which they reach routines.
    pub(crate) pieces: Vec<Piece>,
    pub(crate) top_level: Position,
    /// The entries of the static closures.
    pub(crate) exports: Vec<(Symbol, Position)>,
    /// How many sites have counters; 0 if the code does not count.
    pub(crate) counted_sites: u32,
    pub(crate) tables: Tables,
}

/// Code that is loaded at the start of a cache line. A function follows its padding, and the jump to its twin.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Piece {
    /// For profilers. No other piece has it.
    pub name: String,
    #[serde(with = "serde_bytes")]
    pub code: Vec<u8>,
    /// The offset of each reference in the code, and where it leads.
    pub references: Vec<(u32, Position)>,
    /// By the offset to which the call returns.
    pub frames: Vec<(u32, Frame)>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Position {
    pub piece: u32,
    pub offset: i32,
}

impl Image {
    /// The first object is the top level.
    pub(crate) fn new(objects: Vec<Object>, module: Module, counted_sites: u32) -> Image {
        let mut positions = FxHashMap::default();
        for (object, piece) in objects.iter().zip(0..) {
            let lacks_room = module.twins.contains_key(&object.id) && object.offset_in_line < JUMP.len();
            let offset = object.offset_in_line + if lacks_room { LINE } else { 0 };
            positions.insert(Name::Function(object.id), Position { piece, offset: offset as i32 });
        }
        let stubs = Piece { name: "stubs of routines".into(), ..Piece::default() };
        let mut layout = Layout { positions, stubs, stubs_piece: objects.len() as u32 };
        let mut pieces: Vec<Piece> = objects.into_iter().map(|object| layout.piece(object, &module)).collect();
        // A static closure whose entry has no code is one that no code names, so any address will do.
        let top_level = layout.position(Name::Function(FunctionId(0)));
        let export = |&(_, symbol, entry): &(i32, Symbol, FunctionId)| {
            (symbol, layout.positions.get(&Name::Function(entry)).copied().unwrap_or(top_level))
        };
        let exports = module.exports.iter().map(export).collect();
        pieces.push(layout.stubs);
        Image { pieces, top_level, exports, counted_sites, tables: module.tables }
    }
}

struct Layout {
    positions: FxHashMap<Name, Position>,
    stubs: Piece,
    stubs_piece: u32,
}

impl Layout {
    fn piece(&mut self, object: Object, module: &Module) -> Piece {
        let start = self.position(Name::Function(object.id)).offset as usize;
        let mut code = Vec::with_capacity(start + object.code.len());
        code.resize(start, BREAKPOINT);
        code.extend(&object.code);
        let mut references = Vec::with_capacity(object.references.len());
        for reference in &object.references {
            references.push((start as u32 + reference.offset, self.position(reference.name).plus(reference.addend)));
        }
        // An entry that is only called directly has lost its twin.
        if let Some(twin) = module.twins.get(&object.id).and_then(|twin| self.positions.get(&Name::Function(*twin))) {
            let jump = start - JUMP.len();
            code[jump..start].copy_from_slice(&JUMP);
            references.push(((jump + platform::JUMP_REFERENCE_OFFSET) as u32, twin.plus(platform::JUMP_ADDEND)));
        }
        let frames = object.frames.into_iter().map(|(offset, frame)| (start as u32 + offset, frame)).collect();
        Piece { name: format!("{} [f{}]", object.name, object.id.0), code, references, frames }
    }

    /// A routine is reached through a stub, so that each call of it is short, needs no register, and holds no address.
    fn position(&mut self, name: Name) -> Position {
        *self.positions.entry(name).or_insert_with(|| {
            let offset = self.stubs.code.len() as i32;
            match name {
                Name::Function(_) => unreachable!("a function that is called has code"),
                Name::Routine(slot) => platform::add_stub(&mut self.stubs.code, slot, false),
                Name::Failure(slot) => platform::add_stub(&mut self.stubs.code, slot, true),
            }
            Position { piece: self.stubs_piece, offset }
        })
    }
}

impl Position {
    fn plus(self, addend: i32) -> Position {
        Position { offset: self.offset + addend, ..self }
    }
}

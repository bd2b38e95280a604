//! Reading JSON straight into the program's values, with no tree in between and no recursion.

use super::json_tokens::Tokens;
use super::sharing::Pieces;
use crate::failure::Outcome;
use crate::heap::ListBuilder;
use crate::routines::binding::routines;
use crate::runtime::Runtime;
use crate::shapes::Layout;
use crate::value::Value;
use rustc_hash::FxHashMap;

pub(super) const MAX_DEPTH: usize = 100_000;
/// A larger tree comes from keys that are data, and is not worth keeping for the next text.
const MAX_KEPT_NODES: usize = 1 << 16;

routines! {
    Collects json_parse(Value) -> Value = parse;
    Collects json_try_parse(Value) -> Value = |runtime, text| runtime.attempt(|runtime| parse(runtime, text));
}

/// The sequences of keys seen so far. Objects mostly repeat them, so each node guesses the next key, and knows the
/// layout of an object that ends there.
#[derive(Default)]
pub(super) struct KeyTree {
    nodes: Vec<Node>,
    /// By parent and key.
    children: FxHashMap<(u32, u32), u32>,
}

const ROOT: u32 = 0;
const NO_KEY: u32 = u32::MAX;

struct Node {
    parent: u32,
    key: u32,
    /// The key holds nothing that JSON escapes, so it can be compared with the raw text.
    is_plain: bool,
    /// The child taken last, or `ROOT`.
    guess: u32,
    /// The first key of the last object that lay directly in this key's value, or `ROOT`.
    inner_guess: u32,
    layout: Option<Box<Layout>>,
}

impl KeyTree {
    fn add(&mut self, parent: u32, key: u32, is_plain: bool) -> u32 {
        self.nodes.push(Node { parent, key, is_plain, guess: ROOT, inner_guess: ROOT, layout: None });
        self.nodes.len() as u32 - 1
    }

    fn keys(&self, node: u32) -> Vec<u32> {
        let path =
            std::iter::successors(Some(&self.nodes[node as usize]), |node| Some(&self.nodes[node.parent as usize]));
        let mut keys: Vec<u32> = path.map(|node| node.key).take_while(|key| *key != NO_KEY).collect();
        keys.reverse();
        keys
    }
}

fn parse(runtime: &mut Runtime, source: Value) -> Outcome<Value> {
    let mut tree = std::mem::take(&mut runtime.library.json_keys);
    if tree.nodes.is_empty() {
        tree.add(ROOT, NO_KEY, false);
    }
    let pieces = Pieces::of(source, runtime.library.hash_seed);
    let value = Parser { runtime, tokens: Tokens::new(source.text()), tree: &mut tree, pieces }.document();
    if tree.nodes.len() <= MAX_KEPT_NODES {
        runtime.library.json_keys = tree;
    }
    value
}

struct Parser<'a> {
    runtime: &'a mut Runtime,
    tokens: Tokens<'a>,
    tree: &'a mut KeyTree,
    pieces: Pieces,
}

/// An array or an object that has not ended yet. `node` is the key whose value is being read.
enum Open {
    Array { items: ListBuilder, node: u32 },
    Object { first_field: usize, node: u32 },
}

impl Parser<'_> {
    fn document(&mut self) -> Outcome<Value> {
        let mut open: Vec<Open> = Vec::new();
        let mut fields: Vec<Value> = Vec::new();
        loop {
            let Some(mut value) = self.value(&mut open, fields.len())? else { continue };
            // The value goes to the innermost container, which may end and so give a value in turn.
            loop {
                self.tokens.skip_space();
                match open.last_mut() {
                    None => return self.tokens.end().map(|()| value),
                    Some(Open::Array { items, .. }) => {
                        items.push(&mut self.runtime.heap, value)?;
                        if self.tokens.take(",") {
                            break;
                        }
                        self.tokens.expect("]", "`,` or `]`")?;
                        value = items.finish();
                    }
                    Some(Open::Object { first_field, node }) => {
                        fields.push(value);
                        if self.tokens.take(",") {
                            let child = self.key(*node, self.tree.nodes[*node as usize].guess)?;
                            self.tree.nodes[*node as usize].guess = child;
                            *node = child;
                            break;
                        }
                        self.tokens.expect("}", "`,` or `}`")?;
                        value = self.record(*node, &fields[*first_field..])?;
                        fields.truncate(*first_field);
                    }
                }
                open.pop();
            }
        }
    }

    /// Reads a value that has no parts, or else opens one.
    #[inline(always)]
    fn value(&mut self, open: &mut Vec<Open>, first_field: usize) -> Outcome<Option<Value>> {
        let tokens = &mut self.tokens;
        let first = tokens.skip_space();
        Ok(Some(match first {
            b'"' => match tokens.string()? {
                Some(plain) => self.pieces.string(&mut self.runtime.heap, plain)?,
                None => self.runtime.heap.string(&tokens.unescaped)?,
            },
            b'-' | b'0'..=b'9' => self.runtime.heap.tagged(tokens.number()?)?,
            b't' if tokens.take("true") => Value::TRUE,
            b'f' if tokens.take("false") => Value::FALSE,
            b'n' if tokens.take("null") => Value::NULL,
            b'[' | b'{' if open.len() == MAX_DEPTH => {
                return tokens.error(&format!("nested more than {MAX_DEPTH} deep"));
            }
            b'[' | b'{' => {
                tokens.skip(1);
                tokens.skip_space();
                let outer = open.last().map_or(ROOT, |(Open::Array { node, .. } | Open::Object { node, .. })| *node);
                open.push(match first {
                    b'[' if tokens.take("]") => return Ok(Some(Value::NIL)),
                    b'[' => Open::Array { items: ListBuilder::default(), node: outer },
                    _ if tokens.take("}") => return self.record(ROOT, &[]).map(Some),
                    _ => {
                        let node = self.key(ROOT, self.tree.nodes[outer as usize].inner_guess)?;
                        self.tree.nodes[outer as usize].inner_guess = node;
                        Open::Object { first_field, node }
                    }
                });
                return Ok(None);
            }
            _ => return tokens.expected("a value"),
        }))
    }

    #[inline]
    fn record(&mut self, node: u32, fields: &[Value]) -> Outcome<Value> {
        let layout = match &self.tree.nodes[node as usize].layout {
            Some(layout) => layout,
            None => {
                let layout = self.runtime.layout(self.tree.keys(node))?;
                &*self.tree.nodes[node as usize].layout.insert(Box::new(layout))
            }
        };
        layout.build(&mut self.runtime.heap, |index| fields[index])
    }

    /// Reads a key and its colon, and gives the child of `parent` for it.
    #[inline(always)]
    fn key(&mut self, parent: u32, guess: u32) -> Outcome<u32> {
        if self.tokens.skip_space() != b'"' {
            return self.tokens.expected("a key in double quotes");
        }
        let guessed = &self.tree.nodes[guess as usize];
        let is_right = guessed.is_plain && self.tokens.take_quoted(self.runtime.tables.key_name(guessed.key));
        let node = if is_right { guess } else { self.other_key(parent)? };
        self.tokens.skip_space();
        self.tokens.expect(":", "`:`")?;
        Ok(node)
    }

    #[inline(never)]
    fn other_key(&mut self, parent: u32) -> Outcome<u32> {
        let plain = self.tokens.string()?;
        let key = self.runtime.tables.key(plain.unwrap_or(&self.tokens.unescaped));
        let fresh = self.tree.nodes.len() as u32;
        let node = *self.tree.children.entry((parent, key)).or_insert(fresh);
        Ok(if node == fresh { self.tree.add(parent, key, plain.is_some()) } else { node })
    }
}

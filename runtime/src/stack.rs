//! The program's stack: its memory, the roots in it, and the trace of its calls.
//!
//! A minor collection need not look at a frame that has not run since the last one. To know which those are, it
//! replaces every so many return addresses by a barrier, which removes itself when a function returns through it.

use crate::abi::context::{BARRIER_TOP, ENTRY_FRAME, LAST_FRAME, LAST_RETURN};
use crate::context::Context;
use crate::image::Frame;
use crate::platform::mapping::{HUGE_PAGE, Mapping, PAGE};
use crate::platform::trampolines;
use crate::value::Value;
use rustc_hash::FxHashMap;
use std::sync::atomic::Ordering;

const MAX_BYTES: usize = 512 << 20;
/// Below the limit, for routines and the host's functions.
const HEADROOM: usize = 8 << 20;
const BARRIER_SPACING: usize = 256;
const TRACE_LENGTH: usize = 12;

pub(crate) struct Roots {
    context: Context,
    stack: Mapping,
    /// The return addresses that barriers stand for, outermost first. The context has the top.
    displaced: Mapping,
    /// With their return addresses.
    frames: Vec<(usize, Frame)>,
    /// Indices of `frames`, filled when first needed.
    by_address: FxHashMap<usize, u32>,
    /// Offsets in the context.
    pub globals: Vec<i32>,
}

/// A function in progress.
#[derive(Clone, Copy)]
struct Activation {
    frame: usize,
    resumes_at: usize,
    /// Its callee returns through a barrier.
    is_clean: bool,
}

impl Roots {
    pub fn new(context: Context, available: usize) -> Option<Roots> {
        let bytes = (available / 4).clamp(2 * HUGE_PAGE, MAX_BYTES) / HUGE_PAGE * HUGE_PAGE;
        let mut stack = Mapping::new(bytes + HEADROOM)?;
        stack.guard_first_page()?;
        stack.prefer_huge_pages(stack.length() - HUGE_PAGE);
        // A frame has at least two words, and barriers are never closer than the spacing.
        let displaced = Mapping::new(stack.length() / 2 / BARRIER_SPACING)?;
        Some(Roots {
            context,
            stack,
            displaced,
            frames: Vec::new(),
            by_address: FxHashMap::default(),
            globals: Vec::new(),
        })
    }

    pub fn add_frames(&mut self, mut frames: Vec<(usize, Frame)>) {
        for (_, frame) in &mut frames {
            frame.roots.sort_unstable();
            frame.roots.dedup();
        }
        if self.frames.is_empty() { self.frames = frames } else { self.frames.extend(frames) }
    }

    /// Prepares for a run, and gives the first stack pointer.
    pub fn reset(&mut self) -> usize {
        self.context.stack_limit().store((self.stack.start() + HEADROOM) as u64, Ordering::Relaxed);
        self.context.set(BARRIER_TOP, self.displaced.start());
        self.stack.end()
    }

    /// Frees what a run that filled the stack has touched.
    pub fn release(&mut self) {
        self.stack.discard();
    }

    pub fn capacity(&self) -> usize {
        self.stack.length() - HEADROOM
    }

    pub fn stack_bytes(&self) -> usize {
        self.activations().next().map_or(0, |innermost| self.stack.end() - innermost.frame)
    }

    /// Visits the roots that may point into the nursery. After this, none must.
    pub fn visit_recent(&mut self, visit: impl FnMut(*mut Value)) {
        self.visit(false, visit);
    }

    pub fn visit_all(&mut self, visit: impl FnMut(*mut Value)) {
        self.visit(true, visit);
    }

    #[inline(always)]
    fn visit(&mut self, all: bool, mut visit: impl FnMut(*mut Value)) {
        self.globals.iter().for_each(|offset| visit(self.context.address(*offset).cast()));
        self.index_frames();
        let mut recent = Vec::new();
        let mut recent_frames = 0;
        let mut past_barrier = false;
        let mut known_address = 0;
        let mut known_roots = &[][..];
        for activation in self.activations() {
            past_barrier |= activation.is_clean;
            if past_barrier && !all {
                break;
            }
            if activation.resumes_at != known_address {
                known_address = activation.resumes_at;
                known_roots = self.frame(known_address).map_or(&[], |frame| &frame.roots);
            }
            for offset in known_roots {
                visit(activation.frame.wrapping_add_signed(*offset as isize) as *mut Value);
            }
            if !past_barrier {
                recent_frames += 1;
                if recent_frames % BARRIER_SPACING == 0 {
                    recent.push(activation.frame);
                }
            }
        }
        // The outermost could lie right next to an earlier barrier.
        recent.pop();
        recent.into_iter().rev().for_each(|frame| self.add_barrier(frame));
    }

    fn add_barrier(&self, frame: usize) {
        let top = self.context.get(BARRIER_TOP);
        assert!(top < self.displaced.end());
        // SAFETY: a return address follows the saved frame pointer, and `top` was just checked.
        unsafe { *(top as *mut usize) = (frame as *mut usize).add(1).replace(trampolines::return_barrier_address()) };
        self.context.set(BARRIER_TOP, top + 8);
    }

    /// The sites of the innermost calls, and the number of calls beyond those.
    pub fn trace(&mut self) -> (Vec<u32>, usize) {
        self.index_frames();
        let mut activations = self.activations();
        let frames = activations.by_ref().filter_map(|activation| self.frame(activation.resumes_at));
        let sites = frames.flat_map(|frame| &frame.sites).copied().filter(|site| *site != 0);
        let trace = sites.take(TRACE_LENGTH).collect();
        (trace, activations.count())
    }

    /// Whether the frames from the last routine's caller lead to the entry. A wrapper calls Rust without recording its
    /// frame, so outside a routine they may have been overwritten.
    pub fn can_be_traced(&self) -> bool {
        let mut frame = self.context.get(LAST_FRAME);
        let entry = self.context.get(ENTRY_FRAME);
        let mut barriers = (self.context.get(BARRIER_TOP) - self.displaced.start()) / 8;
        // What lies below this function's own frame is dead.
        let mut least = std::ptr::from_ref(std::hint::black_box(&entry)).addr().max(self.stack.start() + PAGE);
        while frame != entry {
            if frame < least || frame > self.stack.end() - 16 || !frame.is_multiple_of(8) {
                return false;
            }
            // SAFETY: the two words were just found to lie in the stack.
            let [caller, resumes_at] = unsafe { *(frame as *const [usize; 2]) };
            let Some(left) = barriers.checked_sub(usize::from(resumes_at == trampolines::return_barrier_address()))
            else {
                return false;
            };
            (least, frame, barriers) = (frame + 16, caller, left);
        }
        self.context.get(LAST_FRAME) != entry
    }

    fn index_frames(&mut self) {
        let known = self.by_address.len();
        self.by_address.extend(self.frames[known..].iter().zip(known as u32..).map(|(frame, index)| (frame.0, index)));
    }

    fn frame(&self, return_address: usize) -> Option<&Frame> {
        self.by_address.get(&return_address).map(|index| &self.frames[*index as usize].1)
    }

    /// From the caller of the running routine outwards. Between runs there are none.
    fn activations(&self) -> impl Iterator<Item = Activation> {
        let context = &self.context;
        let entry = context.get(ENTRY_FRAME);
        let mut displaced = context.get(BARRIER_TOP) as *const usize;
        let first =
            Activation { frame: context.get(LAST_FRAME), resumes_at: context.get(LAST_RETURN), is_clean: false };
        std::iter::successors((first.frame != 0).then_some(first), move |callee| {
            // SAFETY: every frame starts with its caller's frame pointer and a return address, up to the entry's.
            let [frame, mut resumes_at] = unsafe { *(callee.frame as *const [usize; 2]) };
            let is_clean = resumes_at == trampolines::return_barrier_address();
            if is_clean {
                displaced = displaced.wrapping_sub(1);
                // SAFETY: each barrier on the stack has one entry here, in the same order.
                resumes_at = unsafe { *displaced };
            }
            (frame != entry).then_some(Activation { frame, resumes_at, is_clean })
        })
    }
}

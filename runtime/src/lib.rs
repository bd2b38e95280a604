//! Internal to Worra: values, the collector, casts and primitives.

#![allow(dead_code)]

pub mod abi;
pub mod image;
pub mod routines;

//! Worra.

//! Internal to Worra: values, the collector, casts and primitives.

//! Internal to Worra: parsing, name resolution and type checking.

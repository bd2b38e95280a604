//! Internal to Worra: optimisation and machine code.

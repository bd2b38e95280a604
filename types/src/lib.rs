//! Internal to Worra: set-theoretic and gradual types.

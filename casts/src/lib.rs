//! Internal to Worra: cast insertion and elision.

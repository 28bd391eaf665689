//! The table coder against the reference coder.

//! Forests compiled to flat tables, and the kernels that code with them.

pub mod general;
#[cfg(feature = "std")]
pub mod ladder;
#[cfg(feature = "std")]
pub mod reshape;

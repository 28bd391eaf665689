//! Forests compiled to flat tables, and the kernels that code with them.

#[cfg(feature = "std")]
pub mod ladder;
#[cfg(feature = "std")]
pub mod reshape;

//! Forests compiled to flat tables, and the kernels that code with them.

pub mod general;
pub mod lanes;

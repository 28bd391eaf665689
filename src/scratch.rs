//! Working memory that outlives one call.

use alloc::{vec, vec::Vec};

/// A buffer that only grows, so that reusing it costs neither allocation nor clearing.
#[derive(Clone, Debug, Default)]
pub struct Scratch<T = u8>(Vec<T>);

impl<T: Copy + Default> Scratch<T> {
    /// `len` elements, holding whatever the last user left in them.
    pub fn get(&mut self, len: usize) -> &mut [T] {
        if self.0.len() < len {
            // An eighth to spare saves growing again for a length that is nearly the same.
            let room = len.max(self.0.len() + self.0.len() / 8);
            // The old memory goes first. Fresh zeroed memory is free until it is touched.
            self.0 = Vec::new();
            self.0 = vec![T::default(); room];
        }
        &mut self.0[..len]
    }
}

/// A table of default values, made without passing through the stack.
#[cfg(target_arch = "x86_64")]
pub fn boxed<T: Copy + Default, const N: usize>() -> alloc::boxed::Box<[T; N]> {
    vec![T::default(); N].try_into().unwrap_or_else(|_| unreachable!("the length is N"))
}

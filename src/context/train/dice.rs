//! Chance, for the searches.

/// Numbers that look random, and are the same in every run and every release.
#[derive(Default)]
pub struct Dice(u64);

impl Dice {
    /// A number below `end`, which must fit 32 bits.
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        (((self.0 >> 32) * end as u64) >> 32) as usize
    }
}

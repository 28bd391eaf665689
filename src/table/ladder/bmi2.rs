use super::{decode, encode};
pub(super) struct Bmi2;
impl encode::Step for Bmi2 {
    #[inline(always)]
    fn next(entries: &encode::Entries, entry: u64, symbol: &u8) -> u64 {
        entries[(entry & 0x300) as usize | usize::from(*symbol)]
    }
}
impl decode::Step for Bmi2 {
    #[inline(always)]
    fn step(entries: &decode::Entries, word: u64, symbol: &mut u8) -> u64 {
        let entry = entries[(word >> 6) as usize % entries.len()];
        *symbol = (entry >> 8) as u8;
        word.wrapping_shr(entry.into()) ^ u64::from(entry as u8)
    }
}

//! One row of each kind of table.

use alloc::format;
use alloc::vec::Vec;

const WORDS: [&str; 5] = ["calm", "calm", "breeze", "gale", "thunderstorm"];

/// A line of readings: a time, a counter, a word, three kinds of number, and a remark that is
/// mostly empty.
pub fn readings(row: u64, level: f64, random: u64) -> Vec<u8> {
    let (day, hour, minute) = (1 + row / 288 % 28, row / 12 % 24, row % 12 * 5);
    let word = WORDS[(random % 5) as usize];
    let (price, rate) = ((random >> 8) % 100_000, (random >> 28) % 9000 + 1000);
    let remark = if (random >> 48).is_multiple_of(9) { "checked" } else { "" };
    format!(
        "2024-03-{day:02} {hour:02}:{minute:02},{row},{word},{},{}.{:02},{}.{:03}e-0{},{remark}\n",
        f64::from((level * 100.0) as i32) / 100.0,
        price / 100,
        price % 100,
        rate / 1000,
        rate % 1000,
        3 + (random >> 60) % 2,
    )
    .into_bytes()
}

/// 31 bytes: a time, a float of three places, a count, a flag, a position and a name.
pub fn record(row: u64, level: f64, random: u64) -> Vec<u8> {
    let fields: [&[u8]; 6] = [
        &(1_700_000_000 + 9000 * row as u32 + (random % 64) as u32).to_le_bytes(),
        &(f64::from((level * 1000.0) as i32) / 1000.0).to_le_bytes(),
        &(200 + (random >> 8) as u16 % 128).to_le_bytes(),
        &[(random >> 20) as u8 & 0x81],
        &((level * -90_000.0) as i32 + (random >> 52) as i32).to_le_bytes(),
        &format!("{:.<12}", WORDS[(random >> 32) as usize % 5]).into_bytes(),
    ];
    fields.concat()
}

/// The four lines of a sequencer's read, whose quality scores wander.
pub fn read(row: u64, random: &mut impl FnMut() -> u64) -> Vec<u8> {
    let (x, y) = (random() % 20_000, 2000 + row / 3);
    let mut lines = format!("@SEQUENCER-0042_0098:1101:{x}:{y}#0/1\n").into_bytes();
    lines.extend((0..60).map(|_| b"ACGT"[(random() % 4) as usize]).chain(*b"\n+\n"));
    let mut score = b'H';
    for _ in 0..60 {
        score = (score + (random() % 4) as u8 - 2).clamp(b'#', b'I');
        lines.push(score);
    }
    lines.push(b'\n');
    lines
}

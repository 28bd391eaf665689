//! Shows a live stream symbol by symbol: the bits that leave, and what the receiver knows by then.

use std::error::Error;

use aifvz::builder::Builder;
use aifvz::live::{Bits, Decoder, Encoder};

/// A sensor that mostly reads the same (`=`), and sometimes more (`+`) or less (`-`).
const WEIGHTS: [(u8, f64); 3] = [(b'=', 0.8), (b'+', 0.1), (b'-', 0.1)];
const READINGS: &[u8] = b"===+====-==+";

fn main() -> Result<(), Box<dyn Error>> {
    let book = Builder::new().delay(3).build_for(&WEIGHTS)?.codebook;
    let (mut encoder, mut decoder) = (Encoder::new(&book), Decoder::new(&book));
    let mut received = String::new();
    let mut send = |label: char, bits: Bits| {
        decoder.feed(bits);
        while received.len() < READINGS.len()
            && let Some(byte) = decoder.pull()?
        {
            received.push(byte.into());
        }
        let bits: String = bits.iter().map(|bit| if bit { '1' } else { '0' }).collect();
        println!("{label:<6}{bits:<8}{received}");
        Ok::<(), aifvz::MessageError>(())
    };

    println!("sent  bits    received");
    for &reading in READINGS {
        send(reading.into(), encoder.push(reading)?)?;
    }
    Ok(send(' ', encoder.finish())?)
}

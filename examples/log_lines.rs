//! Trains a context book on the first half of a log, and sends each line of the second half alone.
//!
//! `log_lines FILE`

use std::sync::mpsc;
use std::{env, error::Error, fs, thread};

use aifvz::builder::{Builder, Contexts};
use aifvz::{Codebook, message};

/// The receiver has the book's file, and gets packets that hold nothing but a message.
fn receive(
    file: &[u8],
    link: mpsc::Receiver<Vec<u8>>,
) -> Result<Vec<u8>, Box<dyn Error + Send + Sync>> {
    let book = Codebook::from_bytes(file)?;
    let (mut log, mut line) = (Vec::new(), vec![0; 1 << 20]);
    for packet in link {
        let (_, len) = message::decode_until(&book, &packet, b'\n', &mut line)?;
        log.extend(&line[..len]);
    }
    Ok(log)
}

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    let log = fs::read(env::args_os().nth(1).ok_or("usage: log_lines FILE")?)?;
    let lines = log.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
    let lines: Vec<&[u8]> = lines.collect();
    let (past, future) = lines.split_at(lines.len() / 2);

    let book = Builder::new().contexts(Contexts::Auto).train(past)?.codebook;
    let file = book.to_bytes();
    println!(
        "trained on {} lines: {} contexts in {} bytes",
        past.len(),
        book.contexts(),
        file.len()
    );

    let (link, far_end) = mpsc::channel();
    let receiver = thread::spawn(move || receive(&file, far_end));
    let mut sent = 0;
    for line in future {
        let mut packet = vec![0; message::max_size(&book, line.len())];
        let size = message::encode(&book, line, &mut packet)?;
        packet.truncate(size);
        sent += size;
        link.send(packet)?;
    }
    drop(link);

    let received = receiver.join().map_err(|_| "the receiver panicked")??;
    assert!(received == future.concat());
    println!("sent {} lines of {} bytes in {sent} bytes", future.len(), received.len());
    Ok(())
}

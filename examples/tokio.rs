//! Compresses and decompresses under tokio, with the coders of `aifvz::stream`.
//!
//! One task sends lines down a pipe and another restores them. A call that completes a block codes
//! it, which takes milliseconds at the default level: at the high levels, use `spawn_blocking`.

use std::io;

use aifvz::Error;
use aifvz::stream::{Decoder, Encoder, Flush, Progress, Status};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

const BUFFER_BYTES: usize = 64 << 10;

/// Passes all of `source` through `code`, which is an encoder or a decoder, to `sink`.
async fn pump(
    mut source: impl AsyncRead + Unpin,
    mut sink: impl AsyncWrite + Unpin,
    mut code: impl FnMut(&[u8], &mut [u8], Flush) -> Result<Progress, Error>,
) -> io::Result<()> {
    let (mut buffer, mut room) = (vec![0; BUFFER_BYTES], vec![0; BUFFER_BYTES]);
    loop {
        let len = source.read(&mut buffer).await?;
        let (mut input, flush) =
            (&buffer[..len], if len == 0 { Flush::Finish } else { Flush::None });
        loop {
            let progress = code(input, &mut room, flush)?;
            sink.write_all(&room[..progress.written]).await?;
            input = &input[progress.read..];
            if input.is_empty() && progress.status != Status::Pending {
                break;
            }
        }
        if flush == Flush::Finish {
            return sink.shutdown().await;
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let lines: String = (0..100_000).map(|number| format!("request {number} served\n")).collect();
    let (mut encoder, mut decoder, mut restored) = (Encoder::new(), Decoder::new(), Vec::new());
    let (near, far) = tokio::io::duplex(4096);
    tokio::try_join!(
        pump(lines.as_bytes(), near, |from, to, flush| encoder.encode(from, to, flush)),
        pump(far, &mut restored, |from, to, flush| decoder.decode(from, to, flush)),
    )?;
    assert!(restored == lines.as_bytes());
    println!("{} bytes went through the pipe as {}", decoder.total_out(), decoder.total_in());
    Ok(())
}

//! Files that are damaged, cut or padded.

use aifvz::{Compressor, Options};

use crate::support::*;

const BLOCK: usize = 1000;

/// Ten blocks of noise and their frame, in which block `n` surrounds the position `1000 * n + 500`.
fn content_and_frame() -> (Vec<u8>, Vec<u8>) {
    let content = noise(10 * BLOCK);
    let frame = Compressor::new(&Options::new().block_size(BLOCK).unwrap()).compress(&content);
    (content, frame)
}

#[test]
fn recover_puts_sound_blocks_in_place_and_lists_the_rest() {
    let (sandbox, (mut content, mut frame)) = (Sandbox::new(), content_and_frame());
    // One bit of block 1, and a stretch that takes the header of block 5 with it.
    frame[1500] ^= 1;
    frame[4500..5500].fill(0x55);
    content[1000..2000].fill(0);
    content[4000..6000].fill(0);
    sandbox.write("b.aifvz", frame);
    sandbox.fails("aifvz -d b.aifvz", "decompress --recover restores what is left");
    sandbox.fails("aifvz test b.aifvz", "--recover");

    for script in [
        "aifvz decompress --recover --rm b.aifvz",
        "aifvz -dq --recover < b.aifvz > b",
        "cat b.aifvz | aifvz -d --recover | cat > b",
    ] {
        let output = sandbox.bash(script);
        let said = stderr(&output);
        assert_eq!((output.status.code(), said.matches(": lost").count()), (Some(1), 2), "{said}");
        assert!(said.contains("lost 1000 bytes, from byte 1000 to 1999: block 1"), "{said}");
        assert!(said.contains("lost 2000 bytes, from byte 4000 to 5999"), "{said}");
        assert!(sandbox.read("b") == content, "{script}");
        assert_eq!(sandbox.names(), ["a", "b", "b.aifvz"]);
    }
}

#[test]
fn recover_restores_a_cut_file_up_to_the_cut() {
    let (sandbox, (content, frame)) = (Sandbox::new(), content_and_frame());
    sandbox.write("b.aifvz", &frame[..3500]);
    sandbox.fails("aifvz -d b.aifvz", "--recover");
    sandbox.fails("aifvz decompress --recover b.aifvz", "bytes from byte 3000: truncated");
    let (restored, rest) = (sandbox.read("b"), &content[..3000]);
    assert!(restored.strip_prefix(rest).unwrap().iter().all(|&byte| byte == 0));
}

#[test]
fn recover_is_ordinary_for_a_sound_file_and_replaces_nothing_with_nothing() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz a -o b.aifvz; head -c 100 b.aifvz > a.aifvz");
    sandbox.ok("aifvz decompress --recover b.aifvz; cmp a b");
    sandbox.fails("aifvz decompress --recover -f a.aifvz", "truncated");
    sandbox.fails("aifvz decompress --recover -cf a", "not an aifvz frame");
    assert!(sandbox.read("a") == text());
    for args in ["--recover a", "-t --recover a", "decompress --recover --range 0:1 b.aifvz"] {
        assert_eq!(sandbox.aifvz(args).output().unwrap().status.code(), Some(2), "{args}");
    }
}

#[test]
fn a_range_comes_from_what_is_left_of_a_cut_file() {
    let (sandbox, (content, frame)) = (Sandbox::new(), content_and_frame());
    sandbox.write("b", [&frame[..], &frame[..3500]].concat());
    let content = content.repeat(2);
    for source in ["b", "<(cat b)"] {
        let command = |start, len| format!("aifvz decompress -c --range {start}:{len} {source}");
        for (start, len) in [(0, 10), (9500, 1000), (12_000, 1000)] {
            assert!(sandbox.ok(&command(start, len)) == content[start..][..len], "{start}");
        }
        assert_eq!(sandbox.bash(&command(12_990, 20)).stdout, content[12_990..13_000]);
        for start in [12_990, 13_000, 15_000] {
            sandbox.fails(&command(start, 20), "truncated");
        }
    }
}

#[test]
fn zeros_may_pad_the_end_and_nothing_else() {
    let (sandbox, (content, frame)) = (Sandbox::new(), content_and_frame());
    sandbox.write("content", &content);
    for zeros in [1, 10_240, 300_000].map(|len| vec![0; len]) {
        sandbox.write("b", [&frame[..], &zeros].concat());
        sandbox.ok("aifvz test b; aifvz info b; aifvz -l b; cat b | aifvz -d | cmp - content");
        sandbox.ok("aifvz -dc --recover b | cmp - content");
        assert_eq!(sandbox.ok("aifvz decompress -c --range 9990:20 b"), content[9990..]);
        for more in [&b"\x01"[..], &frame] {
            sandbox.write("b", [&frame[..], &zeros, more].concat());
            sandbox.fails("aifvz test b", "trailing garbage");
        }
        sandbox.write("b", zeros);
        sandbox.fails("aifvz test b", "not an aifvz frame");
    }
}

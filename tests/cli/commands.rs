//! What each command and option does.

use aifvz::testing::paper_example;
use aifvz::{Codebook, Compressor, ElementType, Model, Options};
use serde_json::Value;

use crate::support::*;

#[test]
fn files_round_trip_in_both_spellings() {
    for [compress, test, decompress] in [["compress", "test", "decompress"], ["", "-t", "-d"]] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("aifvz {compress} a; aifvz {test} a.aifvz; mv a original"));
        sandbox.ok(&format!("aifvz {decompress} a.aifvz; cmp a original"));
        sandbox.ok(&format!("aifvz {compress} < a | aifvz {decompress} - | cmp - a"));
        sandbox.ok(&format!(": | aifvz {compress} | aifvz {decompress} | cmp - /dev/null"));
        assert_eq!(sandbox.names(), ["a", "a.aifvz", "original"]);
        assert_eq!(sandbox.read("a.aifvz"), aifvz::compress(&text()));
    }
}

#[test]
fn tar_can_use_it() {
    Sandbox::new()
        .ok("tar -I 'aifvz -1' -cf t a; mkdir x; tar -I 'aifvz -1' -xf t -C x; cmp a x/a");
}

#[test]
fn options_reach_the_library() -> Result<(), aifvz::Error> {
    let sandbox = Sandbox::new();
    for (args, options) in [
        ("-9 --model lz", Options::new().level(9)?.model(Model::Lz)),
        ("--model bytes --no-check", Options::new().model(Model::Bytes).checksums(false)),
        ("--type i16 --channels 2", Options::new().element_type(ElementType::I16).channels(2)?),
        ("--block-size 16K -T 1", Options::new().block_size(16 << 10)?),
        ("--block-size 16K -T 3 --no-mmap", Options::new().block_size(16 << 10)?),
    ] {
        let frame = sandbox.ok(&format!("aifvz compress -c a {args}"));
        assert!(frame == Compressor::new(&options).compress(&text()), "{args}");
    }
    Ok(())
}

#[test]
fn wrong_usage_is_status_2() {
    let sandbox = Sandbox::new();
    for args in [
        "--unknown",
        "compress a -c -o b",
        "compress a a -o b",
        "compress a --block-size 17M",
        "compress a --channels 0",
        "compress a --model none",
        "compress a --detached",
        "decompress a --range 5",
        "decompress a --range 0:5 --rm",
    ] {
        assert_eq!(sandbox.aifvz(args).output().unwrap().status.code(), Some(2), "{args}");
    }
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn verbose_reports_the_sizes() {
    let output = Sandbox::new().bash("aifvz -v a");
    let expected = format!("a: 100000 -> {} bytes", aifvz::compress(&text()).len());
    assert!(stderr(&output).contains(&expected), "{}", stderr(&output));
}

#[test]
fn ranges_come_from_files_and_pipes() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz -c --block-size 1K a a > two.aifvz");
    let content = text().repeat(2);
    for (start, len) in [(0, 0), (5000, 4096), (99_990, 20), (199_990, 100), (200_000, 1)] {
        let expected = &content[start..content.len().min(start + len)];
        for source in ["two.aifvz", "<(cat two.aifvz)"] {
            assert_eq!(
                sandbox.ok(&format!("aifvz decompress -c --range {start}:{len} {source}")),
                expected
            );
        }
    }
    for source in ["two.aifvz", "<(cat two.aifvz)"] {
        sandbox
            .fails(&format!("aifvz decompress -c --range 1M:1 {source}"), "past the end at 200000");
    }
    // Damage outside the range goes unseen, which shows that only the range is decoded.
    let mut frames = sandbox.read("two.aifvz");
    frames[100] ^= 1;
    sandbox.write("two.aifvz", frames);
    assert_eq!(sandbox.ok("aifvz decompress -c --range 50000:9 two.aifvz"), content[50_000..][..9]);
    sandbox.fails("aifvz test two.aifvz", "block 0");
}

#[test]
fn codebooks_are_carried_or_named() {
    let sandbox = Sandbox::new();
    let [right, wrong] =
        [b"abc", b"cba"].map(|bytes| Codebook::from_forest(paper_example(), bytes.into()).unwrap());
    sandbox.write("right", right.to_bytes());
    sandbox.write("wrong", wrong.to_bytes());
    sandbox.ok("aifvz compress -c a --codebook <(cat right) | aifvz -d | cmp - a");
    sandbox.ok("ln -s right link; aifvz compress a --codebook link --detached");
    sandbox.ok("aifvz decompress -c a.aifvz --codebook right | cmp - a");
    sandbox.fails("aifvz -dc a.aifvz", &format!("needs codebook {}", right.id()));
    sandbox.fails("aifvz test a.aifvz --codebook wrong", &format!("given is {}", wrong.id()));
    sandbox.fails("aifvz -c a --codebook /dev/zero", "codebook /dev/zero");

    sandbox.ok("aifvz -c a --codebook wrong --detached | cat a.aifvz - > both.aifvz");
    sandbox.ok("aifvz -dc both.aifvz --codebook wrong --codebook right | cmp - <(cat a a)");
    sandbox.ok("aifvz -c a --codebook right --codebook link --detached | cmp - a.aifvz");
    let output = sandbox.bash("aifvz -c a --codebook right --codebook wrong");
    assert!(output.status.code() == Some(2) && stderr(&output).contains("takes one --codebook"));
    let info = String::from_utf8(sandbox.ok("aifvz info a.aifvz")).unwrap();
    assert!(info.contains(&format!("{}, detached", right.id())), "{info}");
}

#[test]
fn info_accounts_for_every_byte() {
    let sandbox = Sandbox::new();
    sandbox.write("b", [text(), vec![0; 100_000], noise(100_000)].concat());
    let info = sandbox.ok("aifvz --block-size 100000 b; aifvz info b.aifvz --json");
    let info: Value = serde_json::from_slice(&info).unwrap();
    assert_eq!(info["compressed_bytes"], sandbox.read("b.aifvz").len());
    assert_eq!((&info["frames"], &info["blocks"]), (&1.into(), &3.into()));
    let models = info["models"].as_object().unwrap();
    let content: u64 = models.values().map(|usage| usage["content_bytes"].as_u64().unwrap()).sum();
    assert_eq!((content, &info["content_bytes"]), (300_000, &300_000.into()));
    assert_eq!(models["run"]["compressed_bytes"], 1);
    assert_eq!(models["stored"]["compressed_bytes"], 100_000);
    assert!((40..80).contains(&info["framing_bytes"].as_u64().unwrap()));
    sandbox.fails("head -c 100 b.aifvz | aifvz info -", "truncated");
}

#[test]
fn info_shows_the_structure_that_was_found() {
    let sandbox = Sandbox::new();
    sandbox.write("b", aifvz::testing::Kind::Records.bytes(31 * 2000, 1));
    let text = String::from_utf8(sandbox.ok("aifvz b; aifvz info b.aifvz")).unwrap();
    assert!(text.contains("structure  records of 31 bytes, in 62000 bytes"), "{text}");
    let info: Value = serde_json::from_slice(&sandbox.ok("aifvz info b.aifvz --json")).unwrap();
    assert_eq!(info["structures"]["records of 31 bytes"], info["models"]["records"]);
}

#[test]
fn bench_reports_the_size_that_compress_gives() {
    let report: Value = serde_json::from_slice(&Sandbox::new().ok("aifvz bench a --json")).unwrap();
    assert_eq!(report["input_bytes"], 100_000);
    assert_eq!(report["compressed_bytes"], aifvz::compress(&text()).len());
    assert!(
        ["compress_mb_s", "decompress_mb_s"].iter().all(|key| report[key].as_f64() > Some(0.0))
    );
}

#[test]
fn completions_and_man_pages_know_the_options() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz completions bash > script; bash -n script; grep -q -e --block-size script");
    sandbox.ok("aifvz man > page; grep -q '^.TH aifvz' page");
    sandbox.ok("aifvz man --dir .; grep -q range aifvz-decompress.1");
}

#[test]
fn other_formats_and_newer_versions_are_named() {
    let sandbox = Sandbox::new();
    let starts =
        [(&b"\x1f\x8b\x08\0"[..], "gzip"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"\xfd7zXZ\0", "xz")];
    for (start, format) in starts {
        for name in ["b.aifvz", "b.other"] {
            sandbox.write(name, start);
            sandbox.fails(&format!("aifvz decompress {name}"), &format!("this is {format} data"));
        }
    }
    let mut frame = aifvz::compress(b"content");
    frame[4] = 2;
    sandbox.write("b.aifvz", frame);
    sandbox.fails("aifvz decompress b.aifvz", "format version 2: damaged, or written by a newer");
    sandbox.fails("aifvz decompress a", "does not end in .aifvz");
}

#[test]
#[cfg(target_os = "linux")]
fn huge_content_and_tiny_blocks_decode_under_a_memory_cap() {
    let sandbox = Sandbox::new();
    let block = vec![0; 16 << 20];
    let options = Options::new().block_size(block.len()).unwrap().checksums(false);
    sandbox.write("huge", Compressor::new(&options).compress(&block).repeat(300));
    sandbox.ok("aifvz --block-size 1 a -o tiny; ulimit -v 262144; aifvz test -T 8 huge tiny");
    sandbox.fails("aifvz test --max-output 1G huge", "limit of 1073741824 bytes");
}

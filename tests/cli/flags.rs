//! The flags of gzip, xz and zstd that scripts rely on.

use std::collections::BTreeSet;

use crate::support::*;

#[test]
fn r_takes_the_files_below_a_folder_and_follows_no_link() {
    let sandbox = Sandbox::new();
    let tree =
        || String::from_utf8(sandbox.ok("find d ! -type d | LC_ALL=C sort | xargs")).unwrap();
    sandbox.ok("mkdir -p d/e; cp a d/b; aifvz a -o d/e/c.aifvz; ln -s .. d/up; mkfifo d/e/pipe");
    sandbox.ok("aifvz -r --rm d; aifvz test -r d");
    assert_eq!(tree(), "d/b.aifvz d/e/c.aifvz d/e/pipe d/up\n");
    sandbox.ok("echo plain > d/plain; aifvz -dcr d | cmp - <(cat a a); aifvz -dr --rm d");
    assert_eq!(tree(), "d/b d/e/c d/e/pipe d/plain d/up\n");
    assert_eq!(sandbox.names(), ["a", "d"]);
    assert_eq!(sandbox.aifvz("-r d -o x").output().unwrap().status.code(), Some(2));
}

#[test]
fn l_lists_in_the_columns_of_gzip() {
    let sandbox = Sandbox::new();
    let size = aifvz::compress(&text()).len();
    let saved = 100.0 - size as f64 / 1000.0;
    let words = |script| String::from_utf8(sandbox.ok(&format!("{script} | xargs"))).unwrap();
    sandbox.ok("aifvz a; cat a.aifvz a.aifvz > b.aifvz");
    let expected = format!(
        "compressed uncompressed ratio uncompressed_name {size} 100000 {saved:.1}% a \
         {} 200000 {saved:.1}% b {} 300000 {saved:.1}% (totals)\n",
        2 * size,
        3 * size
    );
    assert_eq!(words("aifvz -l a.aifvz b.aifvz"), expected);
    assert_eq!(words("aifvz --list -q < a.aifvz"), format!("{size} 100000 {saved:.1}% stdout\n"));
    sandbox.fails("aifvz -l a b.aifvz | grep b", "a: not an aifvz frame");
}

#[test]
fn s_sets_the_suffix() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp a b; aifvz --rm -S -z b; aifvz --rm a");
    sandbox.fails("aifvz -S -z b-z", "already ends in -z");
    sandbox.ok("aifvz decompress --rm --suffix=-z a.aifvz b-z; cmp a b");
    assert_eq!(sandbox.names(), ["a", "b"]);
    for suffix in ["", "/x"] {
        let status = sandbox.aifvz("a -f -S").arg(suffix).output().unwrap().status;
        assert_eq!(status.code(), Some(2));
    }
}

#[test]
fn other_spellings_mean_the_same() {
    let sandbox = Sandbox::new();
    for (theirs, ours) in [
        ("--stdout --keep --force --no-name", "-c"),
        ("--to-stdout -dzn", "-c"),
        ("-c --fast", "-c1"),
        ("-c --best", "-c9"),
        ("-11c", "-c9"),
        ("compress -c -19 -n", "-c9"),
    ] {
        sandbox.ok(&format!("cmp <(aifvz {theirs} a) <(aifvz {ours} a)"));
    }
    sandbox.ok("aifvz a; aifvz --decompress --stdout a.aifvz | cmp - a");
    sandbox.ok("aifvz -z --uncompress -n < a.aifvz | cmp - a");
}

#[test]
fn dcf_passes_through_what_is_not_ours() {
    let sandbox = Sandbox::new();
    for other in [&b""[..], b"x", b"\xa1FV", b"\x1f\x8b\x08\0gzip", &noise(300_000)] {
        sandbox.write("b", other);
        sandbox.ok("aifvz -f a; aifvz -dcf b a.aifvz b | cmp - <(cat b a b)");
        sandbox.ok("cat b | aifvz -df | cmp - b");
        sandbox.fails("aifvz -dc b", "b: ");
        sandbox.fails("aifvz -df b -o c", "b: ");
        sandbox.fails("aifvz -tf b", "b: ");
    }
    sandbox.fails("head -c 100 a.aifvz | aifvz -dcf", "truncated");
}

/// The long options in `text`, and the short ones that are letters.
fn options_in(text: &[u8]) -> BTreeSet<String> {
    let text = String::from_utf8_lossy(text).replace(r"\-", "-").replace(r"\fB", " ");
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    let is_option = |word: &&str| match word.as_bytes() {
        [b'-', letter] | [b'-', b'-', letter, ..] => letter.is_ascii_alphabetic(),
        _ => false,
    };
    words.filter(is_option).map(String::from).collect()
}

#[test]
fn the_manual_the_man_pages_and_the_completions_agree_with_the_help() {
    let sandbox = Sandbox::new();
    let manual = options_in(include_bytes!("../../docs/cli.md"));
    let completions = options_in(&sandbox.ok("aifvz man --dir .; aifvz completions bash"));
    for command in ["", "compress", "decompress", "test", "info"] {
        let help = options_in(&sandbox.ok(&format!("aifvz {command} --help")));
        let page = options_in(&sandbox.read(format!("aifvz-{command}.1").replace("-.", ".")));
        assert!(help.contains("--help"));
        for (place, known) in [("docs", &manual), ("man", &page), ("completions", &completions)] {
            assert_eq!(help.difference(known).next(), None, "{place} of {command}");
        }
    }
}

#[test]
fn long_finds_far_repeats_and_a_great_reach_must_be_allowed() {
    let sandbox = Sandbox::new();
    sandbox.write("b", [noise(100_000), vec![0; 16 << 20], noise(100_000)].concat());
    assert!(sandbox.ok("aifvz -1c b").len() > 200_000);
    sandbox.ok("aifvz -1 --long b; aifvz -dc b.aifvz | cmp - b");
    assert!(sandbox.read("b.aifvz").len() < 110_000);

    sandbox.ok("aifvz -1f --long=1G b; aifvz info b.aifvz | grep -e --long=1G");
    for args in
        ["-t", "-dc --long", "-dc --long=512M", "decompress -c --range 5:5", "-dc --recover"]
    {
        sandbox.fails(&format!("aifvz {args} b.aifvz"), "--long=1G allows it");
    }
    sandbox.ok("aifvz -dc --long=1G b.aifvz | cmp - b");
    assert_eq!(sandbox.bash("aifvz -c --long=3G b").status.code(), Some(2));
}

//! Pipes, redirections and the null device, on every system. These tests need no shell.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Output;
use std::thread;

use crate::support::*;

const NULL_DEVICE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// Runs `aifvz` between two pipes.
fn filter(args: &str, input: &[u8]) -> Output {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn(args);
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // The program need not read to the end.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

#[track_caller]
fn success(output: Output) -> Vec<u8> {
    assert_eq!((output.status.code(), &*stderr(&output)), (Some(0), ""));
    output.stdout
}

#[test]
fn every_byte_passes_between_pipes() {
    for content in [vec![], b"\r\n\n\x1a\0".to_vec(), [text(), noise(3 << 20)].concat()] {
        let frame = success(filter("", &content));
        assert!(frame == aifvz::compress(&content));
        assert!(success(filter("-d", &frame)) == content);
    }
}

#[test]
fn every_command_reads_a_pipe() {
    let frame = aifvz::compress(&text());
    assert_eq!(success(filter("test", &frame)), b"");
    assert_eq!(success(filter("decompress --range 5000:9", &frame)), text()[5000..][..9]);
    for args in ["-l", "info --json"] {
        assert!(String::from_utf8(success(filter(args, &frame))).unwrap().contains("100000"));
    }
    let cut = filter("-d", &frame[..100]);
    assert!(cut.status.code() == Some(1) && stderr(&cut).contains("truncated"));
}

#[test]
fn one_program_feeds_another() {
    let sandbox = Sandbox::new();
    let mut first = sandbox.spawn("-c a");
    let pipe = first.stdout.take().unwrap();
    success(sandbox.aifvz("-d -o b").stdin(pipe).output().unwrap());
    assert!(first.wait().unwrap().success() && sandbox.read("b") == text());
}

#[test]
fn the_standard_streams_may_be_files() {
    let sandbox = Sandbox::new();
    let redirected = |args, from, to| {
        let to = File::options().create(true).append(true).open(sandbox.path(to)).unwrap();
        sandbox
            .aifvz(args)
            .stdin(File::open(sandbox.path(from)).unwrap())
            .stdout(to)
            .output()
            .unwrap()
    };
    success(redirected("", "a", "b"));
    success(redirected("-d", "b", "c"));
    assert!(stderr(&redirected("", "a", "a")).contains("is the input file itself"));
    assert!(sandbox.read("a") == text() && sandbox.read("c") == text());
}

#[test]
fn the_null_device_is_an_input_and_an_output() {
    let sandbox = Sandbox::new();
    let run = |args: &str| success(sandbox.aifvz(args).output().unwrap());
    assert_eq!(
        [run(""), run(&format!("-c {NULL_DEVICE}"))],
        [b""; 2].map(|it| aifvz::compress(it))
    );
    run(&format!("-q --rm a -o {NULL_DEVICE}"));
    let device = File::options().write(true).open(NULL_DEVICE).unwrap();
    success(sandbox.aifvz("-c a").stdout(device).output().unwrap());
    assert_eq!(sandbox.names(), ["a"]);
}

#[test]
fn files_are_replaced_and_removed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.aifvz", "old");
    success(sandbox.aifvz("-f --rm a").output().unwrap());
    assert_eq!(sandbox.names(), ["a.aifvz"]);
    success(sandbox.aifvz("-dr --rm .").output().unwrap());
    assert!(sandbox.names() == ["a"] && sandbox.read("a") == text());
}

#[test]
fn nothing_is_said_when_the_reader_leaves() {
    let sandbox = Sandbox::new();
    sandbox.write("long.aifvz", aifvz::compress(&vec![0; 8 << 20]));
    let mut child = sandbox.spawn("-dc long.aifvz");
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.success(), &*stderr(&output)), (false, ""));
}

//! Pipes, links and terminals.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Write, pipe};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::fs::{Mode, OFlags, fcntl_setfl};
use rustix::process::Signal;
use rustix::pty;

use crate::support::*;

/// A new terminal, and the thread that collects what it shows until nobody has it open.
fn terminal() -> (File, JoinHandle<Vec<u8>>) {
    let master = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
    let name = pty::ptsname(&master, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(OsStr::from_bytes(name.as_bytes()), flags, Mode::empty()).unwrap();
    let screen = thread::spawn(|| {
        let mut shown = Vec::new();
        // The end of a terminal is an error on Linux.
        let _ = File::from(master).read_to_end(&mut shown);
        shown
    });
    (slave.into(), screen)
}

/// Runs `command` with a terminal as its standard output. Returns its status and what it showed.
fn run_on_terminal(mut command: Command) -> (Option<i32>, Vec<u8>) {
    let (terminal, screen) = terminal();
    let status = command.stdout(terminal).output().unwrap().status;
    drop(command);
    (status.code(), screen.join().unwrap())
}

#[test]
fn only_decompressed_bytes_go_to_a_terminal_unforced() {
    let sandbox = Sandbox::new();
    sandbox.ok("printf hello > b; aifvz b");
    for args in ["-c b", "", "b -o /dev/stdout"] {
        assert_eq!(run_on_terminal(sandbox.aifvz(args)), (Some(1), vec![]), "{args}");
    }
    assert_eq!(run_on_terminal(sandbox.aifvz("-dc b.aifvz")), (Some(0), b"hello".to_vec()));
    let (status, shown) = run_on_terminal(sandbox.aifvz("-cf b"));
    assert!(status == Some(0) && shown.starts_with(b"\xa1FVZ"));
}

/// What `aifvz` shows on standard error when its input pauses for `pause`.
fn progress(args: &str, on_terminal: bool, pause: Duration) -> Vec<u8> {
    let (sandbox, (terminal, screen)) = (Sandbox::new(), terminal());
    let stderr = if on_terminal { terminal.try_clone().unwrap().into() } else { Stdio::piped() };
    let mut command = sandbox.aifvz(args);
    command.env("TERM", "xterm").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(stderr);
    let mut child = command.spawn().unwrap();
    drop((command, terminal));
    if !pause.is_zero() {
        // More than a pipe holds, so that the pause begins after the work has.
        child.stdin.as_mut().unwrap().write_all(&vec![0; 2 << 20]).unwrap();
        thread::sleep(pause);
    }
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    [output.stderr, screen.join().unwrap()].concat()
}

#[test]
fn progress_shows_only_on_a_terminal_for_long_work() {
    let long = Duration::from_millis(1100);
    assert!(String::from_utf8(progress("", true, long)).unwrap().contains("standard input"));
    assert_eq!(progress("", true, Duration::ZERO), b"");
    assert_eq!(progress("", false, long), b"");
    assert_eq!(progress("-q", true, long), b"");
}

#[test]
fn pipes_and_links_work_as_input_and_output() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz -c <(cat a) | aifvz -d | cmp - a");
    sandbox.ok("aifvz a -o /dev/stdout > b; aifvz -d <(cat b) -o c; cmp a c");
    sandbox.ok("mkfifo pipe; aifvz a -o pipe & aifvz -dc pipe | cmp - a; wait $!; test -p pipe");
    sandbox.ok("ln -s a in; ln -s c out; aifvz -f in -o out; test -L out; cmp b c");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("long.aifvz", aifvz::compress(&vec![0; 8 << 20]));
    // The first input never ends: only the closed pipe can stop the program.
    for args in ["compress -c -T 4 /dev/urandom", "decompress -c -T 4 long.aifvz"] {
        let mut child = sandbox.spawn(args);
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.signal(), &*stderr(&output)), (Some(Signal::PIPE.as_raw()), ""));
    }
}

#[test]
fn a_closed_pipe_for_messages_ends_nothing() {
    let sandbox = Sandbox::new();
    let mut frame = sandbox.ok("aifvz -c --block-size 1000 a");
    frame[5000] ^= 1;
    sandbox.write("b.aifvz", frame);
    let stderr = pipe().unwrap().1;
    let status = sandbox.aifvz("-d --recover b.aifvz").stderr(stderr).status().unwrap();
    assert_eq!((status.code(), sandbox.read("b").len()), (Some(1), text().len()));
    assert_eq!(sandbox.names(), ["a", "b", "b.aifvz"]);
}

#[test]
fn a_closed_standard_stream_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz a >&- <&- 2>&-");
    for args in [
        "-c a >&-",
        "a -o /dev/stdout >&-",
        "-dc a.aifvz >&-",
        "-l a.aifvz >&-",
        "info a.aifvz >&-",
        "train -o - a >&-",
        "-f -o a <&-",
        "-f -o a /dev/stdin <&-",
        "train -f -o a - <&-",
    ] {
        sandbox.fails(&format!("aifvz {args}"), "Bad file descriptor");
    }
    assert!(sandbox.names() == ["a", "a.aifvz"] && sandbox.read("a") == text());
}

#[test]
fn non_blocking_streams_are_waited_for() {
    let (sandbox, content) = (Sandbox::new(), noise(1 << 20));
    let frame = aifvz::compress(&content);
    let script = sandbox.ok("aifvz completions zsh");
    for (args, input, expected) in
        [("", &content, &frame), ("-d", &frame, &content), ("completions zsh", &vec![], &script)]
    {
        let ((stdin, mut feed), (mut drain, mut stdout)) = (pipe().unwrap(), pipe().unwrap());
        fcntl_setfl(&stdin, OFlags::NONBLOCK).and(fcntl_setfl(&stdout, OFlags::NONBLOCK)).unwrap();
        // The input is empty and the output full when the program comes to them.
        let filler = std::iter::from_fn(|| stdout.write(&[0; 4096]).ok()).sum();
        let mut child = sandbox.aifvz(args).stdin(stdin).stdout(stdout).spawn().unwrap();
        let mut output = Vec::new();
        thread::scope(|scope| {
            thread::sleep(Duration::from_millis(100));
            scope.spawn(move || feed.write_all(input));
            thread::sleep(Duration::from_millis(100));
            drain.read_to_end(&mut output).unwrap();
        });
        assert!(child.wait().unwrap().success() && output[filler..] == expected[..], "{args}");
    }
}

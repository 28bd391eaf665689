//! No file is lost, half written or changed by accident.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::os::unix::process::ExitStatusExt;
use std::process::Output;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::flag::register_conditional_default;

use crate::support::*;

#[test]
fn a_signal_leaves_no_partial_file_and_keeps_the_old_one() {
    for signal in [Signal::INT, Signal::TERM, Signal::ALARM, Signal::USR1] {
        // If this test is a background job, the program must not inherit an ignored signal from it.
        register_conditional_default(signal.as_raw(), Arc::new(true.into())).unwrap();
        let sandbox = Sandbox::new();
        let mut child = sandbox.spawn("compress -f -o a");
        // More than a pipe holds: once it is written, the program is at work.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&noise(3 << 20)).unwrap();
        let temporary = sandbox.names().into_iter().find(|name| name != "a").unwrap();
        assert_eq!(fs::metadata(sandbox.path(temporary)).unwrap().mode() & 0o777, 0o600);

        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(sandbox.names(), ["a"]);
        assert!(sandbox.read("a") == text());
    }
}

#[test]
fn the_end_of_input_does_not_overtake_a_signal() {
    let sandbox = Sandbox::new();
    for _ in 0..40 {
        let mut child = sandbox.spawn("compress -f -o a");
        while sandbox.names().len() < 2 {
            std::thread::sleep(Duration::from_millis(1));
        }
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        // Waiting closes its input.
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        assert!(sandbox.names() == ["a"] && sandbox.read("a") == text());
    }
}

#[test]
fn a_full_disk_keeps_the_source_and_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("a.aifvz", "old");
    sandbox.fails("ulimit -f 4; aifvz -f --rm a", "cannot write to a.aifvz");
    #[cfg(target_os = "linux")]
    sandbox.fails("aifvz -c a > /dev/full", "No space left");
    assert_eq!(sandbox.names(), ["a", "a.aifvz"]);
    assert_eq!(sandbox.read("a.aifvz"), b"old");
}

#[test]
fn corrupt_input_names_the_block_and_keeps_the_source_and_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("b", noise(3000));
    let mut frame = sandbox.ok("aifvz -c --block-size 1000 b");
    sandbox.write("cut.aifvz", &frame[..2500]);
    frame[1500] ^= 1;
    sandbox.write("a.aifvz", frame);
    sandbox.fails("aifvz -d -f --rm a.aifvz", "a.aifvz: block 1 is damaged");
    sandbox.fails("aifvz -d --rm cut.aifvz", "truncated: the input ends at byte 2500, in block 2");
    assert_eq!(sandbox.names(), ["a", "a.aifvz", "b", "cut.aifvz"]);
    assert!(sandbox.read("a") == text());
}

#[test]
fn rm_removes_the_source_only_when_a_file_holds_the_result() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz -q --rm -c a > /dev/null; aifvz -q --rm a -o /dev/null; aifvz --rm -k a");
    assert_eq!(sandbox.names(), ["a", "a.aifvz"]);
    sandbox.ok("aifvz -f --rm a");
    assert_eq!(sandbox.names(), ["a.aifvz"]);
    sandbox.ok("aifvz -d --rm a.aifvz");
    assert_eq!(sandbox.names(), ["a"]);
    assert!(sandbox.read("a") == text());
}

#[test]
fn an_existing_output_needs_force() {
    let sandbox = Sandbox::new();
    sandbox.write("a.aifvz", "old");
    sandbox.fails("aifvz a", "a.aifvz already exists");
    sandbox.fails("ln -s nowhere dangling; aifvz a -o dangling", "already exists");
    assert_eq!(sandbox.read("a.aifvz"), b"old");
    sandbox.ok("aifvz -f a; aifvz -dc a.aifvz | cmp - a");
}

#[test]
fn an_output_that_appears_meanwhile_is_not_replaced() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn("compress -o b");
    child.stdin.as_mut().unwrap().write_all(&noise(3 << 20)).unwrap();
    sandbox.write("b", "new");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!((sandbox.names().len(), &sandbox.read("b")[..]), (2, &b"new"[..]));
}

#[test]
fn the_input_is_never_the_output() {
    let sandbox = Sandbox::new();
    sandbox.ok("ln a hard; ln -s a soft; ln -s a a.aifvz");
    for args in
        ["a -o a", "a -o ./a", "a -o hard", "a -o soft", "soft -o a", "a", "-o a < a", "-c a >> a"]
    {
        sandbox.fails(&format!("aifvz -f {args}"), "is the input file itself");
    }
    assert!(sandbox.read("a") == text());
}

#[test]
fn mode_and_time_carry_over_from_files_and_the_umask_rules_otherwise() {
    let sandbox = Sandbox::new();
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    File::open(sandbox.path("a")).unwrap().set_modified(time).unwrap();
    sandbox.ok("chmod 754 a; umask 027; aifvz a; aifvz -d a.aifvz -o b; aifvz -o c < a; aifvz <(cat a) -o d");
    for (name, mode) in [("a.aifvz", 0o754), ("b", 0o754), ("c", 0o640), ("d", 0o640)] {
        let metadata = fs::metadata(sandbox.path(name)).unwrap();
        assert_eq!(metadata.mode() & 0o7777, mode, "{name}");
        assert_eq!(metadata.modified().unwrap() == time, mode == 0o754, "{name}");
    }
}

#[test]
fn a_device_as_output_is_written_to_and_left_as_it_was() {
    let before = fs::metadata("/dev/null").unwrap();
    Sandbox::new().ok("chmod 600 a; aifvz a -o /dev/null; aifvz -f a -o /dev/null");
    let after = fs::metadata("/dev/null").unwrap();
    assert!(after.file_type().is_char_device());
    assert_eq!((after.ino(), after.mode()), (before.ino(), before.mode()));
}

#[test]
fn one_bad_file_does_not_stop_the_rest() {
    let sandbox = Sandbox::new();
    let output =
        sandbox.bash("mkdir folder; mkfifo pipe; cp a b; aifvz compress a missing folder pipe b");
    assert_eq!(output.status.code(), Some(1));
    for message in ["missing: No such file", "folder: is a directory", "pipe: not a regular file"] {
        assert!(stderr(&output).contains(message), "{}", stderr(&output));
    }
    sandbox.ok("aifvz test a.aifvz b.aifvz");
    sandbox.fails("aifvz -c folder", "is a directory");
    sandbox.fails("aifvz -f a -o folder", "is a directory");
}

#[test]
#[cfg(target_os = "linux")]
fn names_need_not_be_utf8() {
    let sandbox = Sandbox::new();
    let [name, compressed] = [&b"caf\xe9.txt"[..], b"caf\xe9.txt.aifvz"].map(OsStr::from_bytes);
    sandbox.write(name, text());
    assert!(sandbox.aifvz("compress --rm").arg(name).status().unwrap().success());
    assert!(sandbox.aifvz("decompress").arg(compressed).status().unwrap().success());
    assert!(sandbox.read(name) == text());
}

/// Long enough to be mapped, and not a whole number of pages.
const LARGE: usize = (9 << 20) + 100;

/// Compresses a large file, and calls `meddle` while the program is stuck on its first block.
fn compress_while(meddle: impl FnOnce(&File)) -> Output {
    let sandbox = Sandbox::new();
    sandbox.write("large", noise(LARGE));
    let mut child = sandbox.spawn("compress -c -T 1 --model bytes large");
    let mut start = vec![0; 100];
    child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
    meddle(&File::options().write(true).open(sandbox.path("large")).unwrap());
    let output = child.wait_with_output().unwrap();
    Output { stdout: [start, output.stdout].concat(), ..output }
}

#[test]
fn a_mapped_file_that_shrinks_is_an_error() {
    for len in [0, 3 << 19, LARGE - 1] {
        let output = compress_while(|file| file.set_len(len as u64).unwrap());
        assert_eq!(output.status.code(), Some(1));
        assert!(stderr(&output).contains(&format!("shrank from {LARGE} to {len}")));
        assert!(matches!(aifvz::decompress(&output.stdout), Err(aifvz::Error::Truncated { .. })));
    }
}

#[test]
fn a_mapped_file_that_changes_and_grows_gives_a_correct_frame() {
    let output = compress_while(|file| {
        file.write_all_at(b"changed", 2 << 20).unwrap();
        file.write_all_at(b"grown", LARGE as u64).unwrap();
    });
    let mut expected = [&noise(LARGE)[..], b"grown"].concat();
    expected[2 << 20..][..7].copy_from_slice(b"changed");
    assert!(output.status.success() && aifvz::decompress(&output.stdout).unwrap() == expected);
}

#[test]
fn a_descriptor_as_output_is_written_through_and_never_replaced() {
    let sandbox = Sandbox::new();
    let expected = [b"old\n", &aifvz::compress(&text())[..], b"new\n"].concat();
    sandbox.ok("ln -s /dev/fd/3 link; ln -s /dev/fd folder");
    for name in ["/dev/fd/3", "link", "folder/3"] {
        let write = format!("aifvz compress -qf --rm a -o {name}; echo new >&3");
        assert!(sandbox.ok(&format!("echo old > log; ({write}) 3>> log; cat log")) == expected);
        assert!(sandbox.ok(&format!("(echo old >&3; {write}) 3> log; cat log")) == expected);
    }
    sandbox.fails("aifvz -f a -o /dev/fd/3 3< log", "cannot write to /dev/fd/3");
    assert!(sandbox.read("log") == expected);
    sandbox.fails("aifvz -o /dev/fd/3 3>&- <> /dev/null", "Bad file descriptor");
    #[cfg(target_os = "linux")]
    assert!(
        sandbox.ok("exec 3>> x; echo old >&3; aifvz -f a -o /proc/$$/fd/3; echo new >&3; cat x")
            == expected
    );
}

#[test]
fn rm_keeps_a_link_to_a_descriptor() {
    let sandbox = Sandbox::new();
    sandbox.ok("ln -s /dev/fd/0 stdin; ln -s stdin link");
    for name in ["stdin", "link", "/dev/fd/0"] {
        let output = sandbox.bash(&format!("aifvz -f --rm {name} -o b < a"));
        assert!(output.status.success() && stderr(&output).contains("kept"), "{name}");
        sandbox.fails(&format!("aifvz --rm {name} < a"), "use -c or -o");
    }
    assert_eq!(sandbox.names(), ["a", "b", "link", "stdin"]);
}

#[test]
fn rm_acts_on_each_file_before_it_matters_to_the_next() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz --rm a; aifvz -f a.aifvz; aifvz -d --rm a.aifvz a.aifvz.aifvz");
    assert_eq!(sandbox.names(), ["a", "a.aifvz"]);
    sandbox.fails("aifvz -f --rm a a", "a: No such file");
    assert_eq!(sandbox.ok("aifvz -dc a.aifvz"), text());
}

#[test]
fn a_signal_that_the_parent_ignores_is_ignored() {
    let sandbox = Sandbox::new();
    sandbox.write("b", noise(3 << 20));
    // More than a pipe holds: once `cat` has ended, the program is at work.
    sandbox.ok("trap '' HUP INT QUIT TERM; mkfifo pipe; aifvz -o c < pipe &
        { cat b; for signal in HUP INT QUIT TERM; do kill -$signal $!; done; cat b; } > pipe
        wait $!; aifvz -dc c | cmp - <(cat b b)");
    assert_eq!(sandbox.bash("trap '' PIPE; aifvz -c b | true").status.code(), Some(1));
}

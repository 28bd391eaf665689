//! What reaches the disk and when, and what happens if it does not.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::LazyLock;

use crate::support::*;

/// `aifvz` with the library of `preload.rs`, as the start of a shell command.
static WATCHED: LazyLock<String> = LazyLock::new(|| {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/preload.rs");
    // Other processes of this test may be compiling it too.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "--crate-type=cdylib", source, "--out-dir"]).arg(folder.path());
    assert!(rustc.status().unwrap().success());
    let library = concat!(env!("CARGO_TARGET_TMPDIR"), "/libpreload.so");
    fs::rename(folder.path().join("libpreload.so"), library).unwrap();
    format!("LD_PRELOAD='{library}' aifvz")
});

#[test]
fn an_error_from_closing_the_output_is_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.write("a.aifvz", "old");
    sandbox.fails(&format!("FAIL=close {} -f --rm a", *WATCHED), "a.aifvz: No space left");
    assert_eq!(sandbox.names(), ["a", "a.aifvz"]);
    assert_eq!(sandbox.read("a.aifvz"), b"old");
    sandbox.fails(&format!("FAIL=close {} -c a > a.aifvz", *WATCHED), "output: No space left");
}

#[test]
fn rm_keeps_the_source_if_the_output_does_not_reach_the_disk() {
    let sandbox = Sandbox::new();
    sandbox.fails(&format!("FAIL=fsync {} --rm a", *WATCHED), "a: not removed: cannot get a.aifvz");
    assert!(sandbox.read("a") == text());
}

#[test]
fn rm_does_not_take_the_word_of_syncfs() {
    let sandbox = Sandbox::new();
    (0..20).for_each(|number| sandbox.write(format!("f{number}"), "small"));
    sandbox.fails(&format!("FAIL=fsync {} --rm f*", *WATCHED), "f0: not removed: cannot get");
    assert!((0..20).all(|number| sandbox.read(format!("f{number}")) == b"small"));
}

#[test]
fn a_block_device_that_fails_is_reported() {
    // A loop device on a file that cannot grow, all our own. Only the superuser can make one.
    let script = "head -c 2M /dev/urandom > b; aifvz b; mkdir thin
        unshare -m bash -ec '
            mount -t tmpfs -o size=64k none thin; truncate -s 4M thin/image
            disk=$(losetup -f --show thin/image); trap \"losetup -d $disk\" EXIT
            aifvz -df b.aifvz -o $disk || echo failed; aifvz -dc b.aifvz > $disk || echo failed'";
    let output = Sandbox::new().bash(script);
    if output.status.success() {
        assert_eq!(output.stdout, b"failed\nfailed\n");
        assert_eq!(stderr(&output).matches("cannot complete").count(), 2, "{}", stderr(&output));
    } else {
        eprintln!("skipped, for want of a loop device: {}", stderr(&output));
    }
}

#[test]
fn rm_syncs_before_it_removes_and_once_for_many_files() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok(&format!("{} --rm a", *WATCHED)), b"fsync\nfsync\nunlink\n");

    (0..300).for_each(|number| sandbox.write(format!("f{number}"), "small"));
    let calls = String::from_utf8(sandbox.ok(&format!("{} --rm f*", *WATCHED))).unwrap();
    assert!(calls.starts_with("syncfs") || calls.starts_with("fsync"), "{calls}");
    assert_eq!(calls.matches("unlink").count(), 300);
    assert!(
        calls.matches("sync\nunlink").count() + calls.matches("syncfs").count() < 100,
        "{calls}"
    );
    sandbox.ok("ulimit -n 32; aifvz -d --rm f*; test $(cat f* | wc -c) = 1500");
}

#[test]
fn rm_works_in_a_folder_that_cannot_be_read() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp \"$(command -v aifvz)\" .; mkdir box; mv a box; chmod 333 box; chmod 755 .");
    let mut command = Command::new(sandbox.path("aifvz"));
    if rustix::process::geteuid().is_root() {
        // The superuser can read any folder.
        command.uid(65534).gid(65534);
    }
    let output = command.arg("--rm").arg(sandbox.path("box/a")).output().unwrap();
    assert_eq!((output.status.code(), &*stderr(&output)), (Some(0), ""));
    sandbox.ok("chmod 700 box; test ! -e box/a; aifvz -t box/a.aifvz");
}

#[test]
fn holes_come_back_wherever_the_output_allows() {
    let sandbox = Sandbox::new();
    let zeros = vec![0; (3 << 20) + 5];
    let content = [&zeros[..], b"middle", &zeros, &text(), &zeros].concat();
    sandbox.write("s.aifvz", aifvz::compress(&content));
    sandbox.write("dirty", vec![1; content.len()]);
    for (script, name, sparse) in [
        ("aifvz -d s.aifvz", "s", true),
        ("aifvz -dc s.aifvz > redirected", "redirected", true),
        ("aifvz -d --no-sparse s.aifvz -o dense", "dense", false),
        ("aifvz -dc s.aifvz >> appended", "appended", false),
        ("aifvz -dc s.aifvz 1<> dirty", "dirty", false),
    ] {
        sandbox.ok(script);
        assert!(sandbox.read(name) == content, "{script}");
        let on_disk = fs::metadata(sandbox.path(name)).unwrap().blocks() * 512;
        assert!(!sparse || on_disk < 256 << 10, "{script}: {on_disk}");
        assert!(name != "dense" || on_disk >= content.len() as u64, "{script}: {on_disk}");
    }
    let joined = sandbox.ok("(echo; aifvz -dc s.aifvz s.aifvz; echo) > joined; cat joined");
    assert!(joined == [b"\n", &content[..], &content, b"\n"].concat());
}

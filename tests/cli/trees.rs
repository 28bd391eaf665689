//! `-r` stays within its folder, whatever happens to that meanwhile.

use std::io::{Read, Write, pipe};

use rustix::fs::{OFlags, fcntl_setfl};

use crate::support::*;

/// Runs `aifvz -r --rm d`, and the script `meddle` between `d/sub/a` and the files listed with it.
/// Returns the messages.
fn compress_tree_while(sandbox: &Sandbox, meddle: &str) -> String {
    sandbox.ok("mkdir -p d/sub/later outside; mv a d/sub; touch d/sub/z d/sub/later/z outside/z");
    // The program is stuck on its first report, since the pipe is full.
    let (mut messages, mut stderr) = pipe().unwrap();
    fcntl_setfl(&stderr, OFlags::NONBLOCK).unwrap();
    let filler = std::iter::from_fn(|| stderr.write(&[0; 4096]).ok()).sum();
    let mut child = sandbox.aifvz("-vr --rm d").stderr(stderr).spawn().unwrap();
    sandbox.ok(&format!("until test -e d/sub/a.aifvz; do sleep 0.01; done; {meddle}"));
    let mut text = String::new();
    messages.read_to_string(&mut text).unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.ok("ls -A outside"), b"z\n");
    text.split_off(filler)
}

#[test]
fn a_folder_that_is_swapped_for_a_link_is_finished_where_it_went() {
    let sandbox = Sandbox::new();
    compress_tree_while(&sandbox, "mv d/sub moved; ln -s ../outside d/sub");
    assert_eq!(sandbox.ok("ls -A moved"), b"a.aifvz\nlater\nz.aifvz\n");
}

#[test]
fn what_has_become_a_link_or_a_pipe_since_the_listing_is_refused() {
    for (meddle, name) in [
        ("rm -r d/sub/later; ln -s ../../outside d/sub/later", "later"),
        ("ln -sf ../../outside/z d/sub/z", "z"),
        ("rm d/sub/z; mkfifo d/sub/z", "z"),
    ] {
        let messages = compress_tree_while(&Sandbox::new(), meddle);
        assert!(messages.contains(&format!("d/sub/{name}: it has become something")), "{messages}");
    }
}

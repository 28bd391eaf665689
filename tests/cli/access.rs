//! Access control lists: an output is open to nobody who could not read its source.

use std::fs;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{XattrFlags, getxattr, setxattr};
use rustix::io::Errno;

use crate::support::*;

const ACCESS: &str = "system.posix_acl_access";
const DEFAULT: &str = "system.posix_acl_default";

/// What `chmod 600` and then `setfacl -m u:1:r` make, as the kernel stores it.
fn list() -> Vec<u8> {
    let (owner, user, group, mask, others) = (1, 2, 4, 16, 32);
    let entries: [(u16, u16, u32); 5] =
        [(owner, 6, !0), (user, 4, 1), (group, 0, !0), (mask, 4, !0), (others, 0, !0)];
    let entries = entries.map(|(tag, rights, id)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    [2u32.to_le_bytes().to_vec(), entries.concat()].concat()
}

/// A sandbox in which `name` has the [`list`]; `None` if the file system has no lists.
fn sandbox_with_list(name: &str, kind: &str) -> Option<Sandbox> {
    let sandbox = Sandbox::new();
    match setxattr(sandbox.path(name), kind, &list(), XattrFlags::empty()) {
        Err(Errno::NOTSUP) => None,
        result => result.map(|()| Some(sandbox)).unwrap(),
    }
}

fn mode_and_list(sandbox: &Sandbox, name: &str) -> (u32, Option<Vec<u8>>) {
    let mut list = [0; 100];
    let len = getxattr(sandbox.path(name), ACCESS, &mut list).ok();
    (fs::metadata(sandbox.path(name)).unwrap().mode() & 0o777, len.map(|len| list[..len].to_vec()))
}

#[test]
fn a_list_carries_over() {
    let Some(sandbox) = sandbox_with_list("a", ACCESS) else { return };
    sandbox.ok("aifvz a; aifvz -d a.aifvz -o b");
    for name in ["a.aifvz", "b"] {
        assert_eq!(mode_and_list(&sandbox, name), (0o640, Some(list())), "{name}");
    }
}

#[test]
fn the_list_of_a_folder_applies_only_to_what_comes_from_a_stream() {
    let Some(sandbox) = sandbox_with_list(".", DEFAULT) else { return };
    sandbox.ok("umask 022; chmod 640 a; aifvz a; aifvz -o b < a");
    assert_eq!(mode_and_list(&sandbox, "a.aifvz"), (0o640, None));
    assert_eq!(mode_and_list(&sandbox, "b"), (0o640, Some(list())));
}

//! Opens a private file to those who should have it, and to nobody else.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use super::temporary::Temporary;
use crate::entry::Entry;

/// Gives `file` the owner and the access of `source`, or less access where that cannot be done.
pub fn copy(source: &File, metadata: &Metadata, file: &File) -> io::Result<()> {
    let mode = metadata.mode() & 0o777;
    let same_group = fchown(file, None, Some(metadata.gid())).is_ok();
    let mode = match copy_list(source, file, same_group) {
        Ok(()) if same_group => mode,
        // Who is in which group is not known, so group and others get what both had.
        Ok(()) => mode & (0o700 | (((mode >> 3) & mode & 0o7) * 0o11)),
        // With a list, the group's bits are only its mask, and it may bar some of the others.
        Err(_) => mode & 0o700,
    };
    let result = file.set_permissions(Permissions::from_mode(mode));
    // Only the superuser can give a file away.
    let _ = fchown(file, Some(metadata.uid()), None);
    result
}

/// Gives `file` the mode of any new file beside `target`.
pub fn set_default(file: &File, target: &Entry) -> io::Result<()> {
    // It follows from the umask, or from the folder's default list. Making a file asks both.
    let (_temporary, sample) = Temporary::beside(target, false)?;
    file.set_permissions(sample.metadata()?.permissions())
}

/// Makes the access control list of `file` that of `source`, or none if that has none.
#[cfg(target_os = "linux")]
fn copy_list(source: &File, file: &File, same_group: bool) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::Errno;

    const LIST: &str = "system.posix_acl_access";
    const MAX_ATTRIBUTE_BYTES: usize = 64 << 10;
    let mut list = Vec::with_capacity(MAX_ATTRIBUTE_BYTES);
    match fgetxattr(source, LIST, rustix::buffer::spare_capacity(&mut list)) {
        Ok(_) if same_group => Ok(fsetxattr(file, LIST, &list, XattrFlags::empty())?),
        Ok(_) => Err(io::Error::other("the list speaks of another group")),
        // The file may have inherited one from its folder.
        Err(Errno::NODATA | Errno::NOTSUP) => match fremovexattr(file, LIST) {
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(()),
            result => Ok(result?),
        },
        Err(error) => Err(error.into()),
    }
}

#[cfg(not(target_os = "linux"))]
fn copy_list(_: &File, _: &File, _: bool) -> io::Result<()> {
    Ok(())
}

//! The `aifvz` binary, run as a user would run it.

#[cfg(target_os = "linux")]
mod access;
#[cfg(unix)]
mod commands;
#[cfg(unix)]
mod damage;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod disk;
#[cfg(unix)]
mod files;
#[cfg(unix)]
mod flags;
#[cfg(unix)]
mod needed;
mod pipes;
#[cfg(unix)]
mod streams;
mod support;
#[cfg(unix)]
mod trees;

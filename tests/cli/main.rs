//! The `aifvz` binary, run as a user would run it.

#![cfg(unix)]

mod commands;
mod files;
mod streams;
mod support;

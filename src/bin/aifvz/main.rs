//! The `aifvz` command.

fn main() {}

//! Sizes, ranges and names, as people type them.

use std::fmt::Display;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;

/// A mistake that the grammar cannot express. It ends the program as `clap`'s own errors do.
pub fn wrong_usage(message: impl Display) -> anyhow::Error {
    clap::Error::raw(ErrorKind::ValueValidation, message).into()
}

/// Parses the names in `table`, for a type that knows nothing of `clap`.
pub fn one_of<T: Copy + Send + Sync>(
    table: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(table.iter().map(|&(name, _)| name)).try_map(|name| {
        table.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or("unknown name")
    })
}

/// Parses bytes, with an optional binary unit: `4096`, `4K`, `4KB` and `4KiB` are the same.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes.ok_or_else(|| format!("'{text}' is not a size such as 4096, 64K, 1M or 2G"))
}

/// The shortest way to type `bytes`.
pub fn typed_size(bytes: u64) -> String {
    let units = [(30, "G"), (20, "M"), (10, "K")];
    let (shift, unit) =
        units.into_iter().find(|unit| bytes.trailing_zeros() >= unit.0).unwrap_or((0, ""));
    format!("{}{unit}", bytes >> shift)
}

/// A stretch of the content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub start: u64,
    pub len: u64,
}

impl FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (start, len) = text.split_once(':').ok_or("expected START:LENGTH, such as 1G:4K")?;
        Ok(Self { start: parse_size(start)?, len: parse_size(len)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_units() {
        assert_eq!(["0", "7", "4k", "1MiB"].map(parse_size), [0, 7, 4096, 1 << 20].map(Ok));
        for text in ["", "K", "-1", "1.5M", "1X", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}

//! Seeded text as programs write it. The seed also picks the grammar: the kinds of record, their
//! keys, and the kinds of their values.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

/// How records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Syntax {
    Log,
    JsonLines,
    /// One document on one line.
    Json,
    IndentedJson,
    Xml,
    Inserts,
    /// Columns aligned with blanks.
    Aligned,
    Csv,
}

const WORDS: [&str; 16] = [
    "account", "buffer", "client", "device", "elapsed", "folder", "group", "handle", "index",
    "journal", "kernel", "länge", "member", "node", "offset", "peer",
];

/// The kinds of value that [`Writer::value`] knows.
const KINDS: u64 = 12;

struct Writer {
    state: u64,
    milliseconds: u64,
    row: u64,
}

impl Writer {
    fn below(&mut self, limit: u64) -> u64 {
        self.state =
            self.state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        (self.state >> 33) % limit
    }

    fn word(&mut self) -> &'static str {
        let limit = 1 + self.below(16);
        WORDS[self.below(limit) as usize]
    }

    fn stamp(&self) -> String {
        let (seconds, fraction) = (self.milliseconds / 1000, self.milliseconds % 1000);
        let (day, hour, minute) =
            (1 + seconds / 86_400 % 28, seconds / 3600 % 24, seconds / 60 % 60);
        format!("2025-02-{day:02}T{hour:02}:{minute:02}:{:02}.{fraction:03}Z", seconds % 60)
    }

    /// A value, and whether it is a bare number. Some kinds follow from the record's `client`.
    fn value(&mut self, kind: u64, client: u64) -> (String, bool) {
        let number = self.below(100_000);
        match kind {
            0 => ((1_000_000 + self.row).to_string(), true),
            1 => ((number >> self.below(12)).to_string(), true),
            2 => (format!("{}.{:03}", number / 20_000, number % 1000), true),
            3 => (((number as f64 - 50_000.0) / 100.0).to_string(), true),
            4 => ((0.1 * (number % 500) as f64).to_string(), true),
            5 => ((client * 7919 % 60_000).to_string(), true),
            6 => (format!("{:06}", number % 300), false),
            7 => (format!("0x{:08x}", 0x5c00_0000 + 48 * self.row + number % 16), false),
            8 => (format!("10.{}.{}.{}", client % 3, client * 11 % 256, client * 37 % 256), false),
            9 => (format!("/{}/{}.html", self.word(), self.word()), false),
            10 => (self.word().into(), false),
            _ => ([self.word(), self.word(), self.word()].join(" "), false),
        }
    }
}

impl Syntax {
    /// Every syntax.
    pub const ALL: [Self; 8] = [
        Self::Log,
        Self::JsonLines,
        Self::Json,
        Self::IndentedJson,
        Self::Xml,
        Self::Inserts,
        Self::Aligned,
        Self::Csv,
    ];

    /// `len` bytes in this syntax, cut wherever that falls. The same seed gives the same bytes.
    pub fn bytes(self, len: usize, seed: u64) -> Vec<u8> {
        let mut writer =
            Writer { state: seed ^ (seed + 1) << 32, milliseconds: 86_000_000, row: 0 };
        let is_table = matches!(self, Self::Inserts | Self::Aligned | Self::Csv);
        // A key has the same kind of value in every kind of record.
        let (first_kind, sorts) =
            (writer.below(KINDS), if is_table { 1 } else { 2 + writer.below(5) });
        let sorts: Vec<Vec<u64>> = (0..sorts)
            .map(|_| {
                let first = writer.below(16);
                (0..4 + writer.below(5)).map(|nth| (first + 3 * nth) % 16).collect()
            })
            .collect();
        let mut text = String::new();
        while text.len() < len {
            writer.milliseconds += writer.below(400);
            let (sort, client) = (writer.below(sorts.len() as u64) as usize, writer.below(40));
            let mut values = Vec::from([("time", (writer.stamp(), false))]);
            let optional = usize::from(!is_table && writer.below(4) == 0);
            for &key in &sorts[sort][optional..] {
                values
                    .push((WORDS[key as usize], writer.value((first_kind + key) % KINDS, client)));
            }
            text += &self.record(WORDS[sort], &values, writer.row);
            writer.row += 1;
        }
        text.into_bytes().into_iter().take(len).collect()
    }

    fn record(self, name: &str, values: &[(&str, (String, bool))], row: u64) -> String {
        let join = |separator: &str, spell: &dyn Fn(&str, &str, &str) -> String| {
            let each = values
                .iter()
                .map(|(key, (value, is_bare))| spell(key, value, if *is_bare { "" } else { "\"" }));
            each.collect::<Vec<_>>().join(separator)
        };
        let members = |separator, gap| {
            join(separator, &|key, value, quote| format!("\"{key}\":{gap}{quote}{value}{quote}"))
        };
        let pair = |key: &str, value: &str, _: &str| match value.contains(' ') {
            true => format!("{key}=\"{value}\""),
            false => format!("{key}={value}"),
        };
        match self {
            Self::Log => format!("{} INFO {name} done\n", join(" ", &pair)),
            Self::JsonLines => {
                format!("{{\"event\":\"{name}\",\"data\":{{{}}}}}\n", members(",", ""))
            }
            Self::Json => format!("{{\"event\":\"{name}\",{}}},", members(",", "")),
            Self::IndentedJson => format!("  {{\n    {}\n  }},\n", members(",\n    ", " ")),
            Self::Xml => format!(
                "<{name} row='{row}'>{}</{name}>\n",
                join("", &|key, value, _| format!("<{key}>{value}</{key}>"))
            ),
            Self::Inserts => {
                let start =
                    if row.is_multiple_of(500) { ";\nINSERT INTO events VALUES " } else { "," };
                format!(
                    "{start}({})",
                    join(",", &|_, value, quote| format!("{quote}{value}{quote}")
                        .replace('"', "'"))
                )
            }
            Self::Aligned => {
                let cell = |_: &str, value: &str, quote: &str| {
                    if quote.is_empty() {
                        format!("{value:>22}")
                    } else {
                        format!("{:<26}", value.replace(' ', "_"))
                    }
                };
                join(" ", &cell) + "\n"
            }
            Self::Csv => join(",", &|_, value, _| value.into()) + "\n",
        }
    }
}

//! Weights as spreadsheets spell them: `1.5`, `1,5`, `1,234.5`, `1 234`, `12%`, `1E-03`.

use anyhow::{Context, Result, bail, ensure};

/// Which of `.` and `,` sets off the fraction. The other one groups thousands.
#[derive(Clone, Copy, PartialEq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The mark that a column of `(line, text)` uses. One clear weight settles it for the rest.
    pub fn detect<'a>(
        cells: impl Iterator<Item = (usize, &'a str)>,
        delimiter: u8,
    ) -> Result<Self> {
        let (mut settled, mut doubtful) = (None, None);
        for (line, text) in cells {
            let mark = match (parse(text, Self::Point), parse(text, Self::Comma)) {
                (Some(_), None) => Self::Point,
                (None, Some(_)) => Self::Comma,
                // 1.234 is suspect only in the semicolon files of countries that group with points.
                (Some(a), Some(b)) if a != b && (text.contains(',') || delimiter == b';') => {
                    doubtful.get_or_insert((line, text.trim(), a, b));
                    continue;
                }
                _ => continue,
            };
            let (first, first_mark) = *settled.get_or_insert((line, mark));
            let text = text.trim();
            ensure!(
                mark == first_mark,
                "line {line}: {text} has another decimal mark than line {first}"
            );
        }
        match (settled, doubtful) {
            (Some((_, mark)), _) => Ok(mark),
            (None, Some((line, text, a, b))) => bail!(
                "line {line}: {text} could be {a} or {b}; leave out the separator of thousands, or \
                 add a fourth decimal"
            ),
            (None, None) => Ok(Self::Point),
        }
    }
}

/// Whether `text` is a number or a failed try at one, rather than words.
pub fn is_attempt(text: &str) -> bool {
    let text = text.trim();
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let has_digit = text.contains(|c: char| c.is_numeric());
    let is_error_value = (text.starts_with('#') && text.ends_with(['!', '?']))
        || ["#n/a", "n/a", "na"].contains(&text.to_lowercase().as_str());
    text.parse::<f64>().is_ok() || (has_digit && letters <= 1) || is_error_value
}

pub fn weight(text: &str, mark: DecimalMark) -> Result<f64> {
    let text = text.trim();
    let weight = parse(text, mark).filter(|weight| weight.is_finite());
    let weight = weight.with_context(|| format!("the weight {text:?} is not a number"))?;
    ensure!(weight >= 0.0, "the weight {text} is negative");
    Ok(weight)
}

fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    if let Some(percent) = text.trim().strip_suffix('%').filter(|rest| !rest.contains('%')) {
        return Some(parse(percent, mark)? / 100.0);
    }
    let (decimal, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let text = text.trim().replace('\u{2212}', "-");
    let (whole, fraction) = text.split_at(text.find(decimal).unwrap_or(text.len()));
    let groups: Vec<&str> =
        whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']).collect();
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
    let leads = groups[0].parse::<i16>().is_ok_and(|lead| (1..1000).contains(&lead.unsigned_abs()));
    let is_well_grouped = groups.len() == 1 || (leads && groups[1..].iter().all(is_group));
    is_well_grouped.then(|| (groups.concat() + &fraction.replace(decimal, ".")).parse().ok())?
}

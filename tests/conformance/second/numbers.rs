//! `spec/numbers.md`: arrays, their steps, and series.

use super::conventions::{Fields, Input, little_endian, unzigzag};
use super::integers::{planes, predictor, residuals, wrap};
use super::streams::stream;
use super::structure::bins;
use super::{Features, Result, require};

const MOST: usize = 1 << 20;

/// The step above which there are only leaves.
const QUOTIENTS: u8 = 4;

pub fn numbers(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let w = usize::from(input.byte()?);
    require([1, 2, 3, 4, 8].contains(&w) && n.is_multiple_of(w), "element width")?;
    require(n / w <= MOST, "element count")?;
    met.note(format!("element width {w}"));
    let elements = array(input, n / w, w, None, met)?;
    Ok(elements.iter().flat_map(|element| element.to_le_bytes()[..w].to_vec()).collect())
}

/// `m` elements, as unsigned numbers of `w` bytes, inside the step `outer`.
fn array(
    input: &mut Input,
    m: usize,
    w: usize,
    outer: Option<u8>,
    met: &mut Features,
) -> Result<Vec<u64>> {
    let step = input.byte()?;
    require(step <= 8, "step")?;
    require(outer.is_none_or(|outer| step > outer), "order of steps")?;
    met.note(format!("step {step}"));
    let cut = |bytes: Vec<u8>| bytes.chunks(w).map(little_endian).collect();
    let elements: Vec<u64> = match step {
        0 => array(input, m, w, Some(0), met)?
            .iter()
            .map(|element| element.swap_bytes() >> (64 - 8 * w))
            .collect(),
        1 => {
            let c = usize::from(input.byte()?);
            require(c >= 2 && m.is_multiple_of(c), "column count")?;
            let columns = array(input, m, w, Some(1), met)?;
            (0..m).map(|i| columns[i % c * m / c + i / c]).collect()
        }
        2 => holes(input, m, w, met)?,
        3 => {
            let count = input.within(1, m.min(65_535), "entry count")?;
            let index_width = if count <= 256 { 1 } else { 2 };
            met.note(format!("index width {index_width}"));
            let indices = array(input, m, index_width, Some(QUOTIENTS), met)?;
            let entries = array(input, count, w, Some(3), met)?;
            let entry = |index| entries.get(index as usize).copied().ok_or("palette index");
            indices.into_iter().map(entry).collect::<Result<_>>()?
        }
        4 => quotients(input, m, w, met)?,
        5 => cut(stream(input, m * w, met)?),
        6 => cut(planes(input, m * w, met)?),
        7 => series(input, m, met)?,
        _ => cut(bins(input, m * w, met)?),
    };
    Ok(elements.into_iter().map(|element| element & u64::MAX >> (64 - 8 * w)).collect())
}

fn holes(input: &mut Input, m: usize, w: usize, met: &mut Features) -> Result<Vec<u64>> {
    let fill = little_endian(input.take(w)?);
    let count = input.within(0, m, "kept count")?;
    met.note_if(count == 0, "only holes");
    let mut kept =
        if count == 0 { Vec::new() } else { array(input, count, w, Some(2), met)? }.into_iter();
    let mut runs = || input.within(1, m, "runs size").and_then(|size| stream(input, size, met));
    let (kept_runs, hole_runs) = (runs()?, runs()?);
    let (mut kept_runs, mut hole_runs) = (Input(&kept_runs), Input(&hole_runs));
    let (mut elements, mut holes_left) = (Vec::new(), m - count);
    while elements.len() < m {
        let run = kept_runs.within(0, kept.len(), "kept run")?;
        elements.extend(kept.by_ref().take(run));
        let run = hole_runs.within(0, holes_left, "hole run")?;
        elements.extend(vec![fill; run]);
        holes_left -= run;
    }
    require(kept_runs.0.is_empty() && hole_runs.0.is_empty(), "runs unread")?;
    Ok(elements)
}

fn quotients(input: &mut Input, m: usize, w: usize, met: &mut Features) -> Result<Vec<u64>> {
    require(w == 4 || w == 8, "quotient width")?;
    let divisor = input.varint()?;
    require(divisor >= 1, "divisor")?;
    let width = usize::from(input.byte()?);
    require(width == 4 || width == 8, "numerator width")?;
    met.note(format!("quotients {w} of numerators {width}"));
    let numerators = array(input, m, width, Some(QUOTIENTS), met)?;
    let flag = input.within(0, 1, "correction flag")?;
    met.note(format!("correction flag {flag}"));
    let corrections =
        if flag == 1 { array(input, m, w, Some(QUOTIENTS), met)? } else { vec![0; m] };
    let element = |(numerator, correction): (u64, u64)| {
        let float = wrap(numerator as i64, 8 * width) as f64 / divisor as f64;
        let bits = if w == 4 { u64::from((float as f32).to_bits()) } else { float.to_bits() };
        bits.wrapping_add(correction)
    };
    Ok(numerators.into_iter().zip(corrections).map(element).collect())
}

struct Channel {
    mix: usize,
    is_predicted: bool,
    starts: Vec<i64>,
    centre: i64,
}

fn channel(input: &mut Input, is_first: bool, met: &mut Features) -> Result<Channel> {
    let form = usize::from(input.byte()?);
    let (depth, mix) = (form % 8, form / 8 % 4);
    require(form < 64 && (mix == 0 || !is_first), "channel form")?;
    met.note(format!("depth {depth}"));
    met.note(format!("mix {mix}"));
    let starts = (0..depth).map(|_| input.varint().map(unzigzag)).collect::<Result<_>>()?;
    Ok(Channel { mix, is_predicted: form >= 32, starts, centre: unzigzag(input.varint()?) })
}

fn series(input: &mut Input, m: usize, met: &mut Features) -> Result<Vec<u64>> {
    let c = usize::from(input.byte()?);
    require(c >= 1 && m.is_multiple_of(c), "channel count")?;
    let k = m / c;
    let bits = 8 * usize::from(input.byte()?);
    require(bits == 32 || bits == 64, "word size")?;
    let (factor, bias) = (input.varint()?, unzigzag(input.varint()?));
    let row = input.within(0, k / 8, "row length")?;
    require(row == 0 || row >= 4, "row length")?;
    met.note(format!("series of {bits} bits"));
    met.note_if(factor > 1, "series factor");
    let channels = (0..c).map(|at| channel(input, at == 0, met)).collect::<Result<Vec<_>>>()?;
    let (span, mut predictors) = match channels.iter().any(|channel| channel.is_predicted) {
        true => (input.within(row.max(128), MOST, "span length")?, Input(input.sized()?)),
        false => (0, Input(&[])),
    };
    let mut values = residuals(input, m, bits, met)?;

    let mut fields = Fields::new(&mut predictors);
    for (at, channel) in channels.iter().enumerate() {
        let own = &mut values[at * k..][..k];
        if channel.is_predicted {
            predict(own, (row, span, bits), &mut fields, met)?;
        }
        own.iter_mut().for_each(|value| *value = wrap(value.wrapping_add(channel.centre), bits));
        for &start in channel.starts.iter().rev() {
            let mut sum = 0i64;
            for value in own.iter_mut() {
                sum = sum.wrapping_add(*value);
                *value = wrap(sum.wrapping_add(start), bits);
            }
        }
        for t in (at * k..at * k + k).filter(|_| channel.mix != 0) {
            let side = values[t];
            let first =
                wrap(values[t - k].wrapping_add([0, side >> 1, side][channel.mix - 1]), bits);
            (values[t - k], values[t]) = (first, wrap(first.wrapping_sub(side), bits));
        }
    }
    require(predictors.0.is_empty(), "predictors not used exactly")?;
    let element = |sample: i64| (sample as u64).wrapping_mul(factor).wrapping_add(bias as u64);
    Ok((0..m).map(|i| element(values[i % c * k + i / c])).collect())
}

fn predict(
    values: &mut [i64],
    (r, span, bits): (usize, usize, usize),
    fields: &mut Fields,
    met: &mut Features,
) -> Result<()> {
    let lag = |i: usize| match (r, i) {
        (0, _) => i,
        (_, 13..) => i - 9,
        _ => {
            [1, r, r + 1, r - 1, 2, 2 * r, r - 2, r + 2, 2 * r + 1, 2 * r - 1, 3, 2 * r - 2][i - 1]
        }
    };
    let strip = values.len() / 8;
    met.note_if(strip > span, "several spans");
    met.note_if(!values.len().is_multiple_of(8), "values beyond the strips");
    for start in (0..strip).step_by(span) {
        for values in values.chunks_mut(strip).take(8) {
            let (s, a) = predictor(fields, met)?;
            met.note(format!(
                "order {} {}",
                a.len(),
                if r == 0 { "on a line" } else { "on a grid" }
            ));
            for t in start..strip.min(start + span) {
                let earlier = |i| t.checked_sub(lag(i)).map_or(0, |at| values[at]);
                let terms = a.iter().zip(1..).map(|(a, i)| a.wrapping_mul(earlier(i)));
                let prediction = wrap(terms.fold((1 << s) / 2, i64::wrapping_add), bits) >> s;
                values[t] = wrap(values[t].wrapping_add(prediction), bits);
            }
        }
    }
    Ok(())
}

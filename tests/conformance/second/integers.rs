//! `spec/models.md`: planes, integers and decimals.

use super::conventions::{Fields, Input, little_endian, unzigzag};
use super::streams::stream;
use super::{Features, Result, require};

pub fn planes(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let layout = input.byte()?;
    let (w, rotated) = (usize::from(layout & 0x7f), layout >= 0x80);
    require([2, 4, 8].contains(&w) && n.is_multiple_of(w), "plane width")?;
    met.note(format!("planes {w}{}", if rotated { " rotated" } else { "" }));
    let planes = (0..w).map(|_| stream(input, n / w, met)).collect::<Result<Vec<_>>>()?;
    let mut content = Vec::new();
    for i in 0..n / w {
        let mut element = little_endian(&planes.iter().map(|plane| plane[i]).collect::<Vec<_>>());
        if rotated {
            element = element >> 1 | (element & 1) << (8 * w - 1);
        }
        content.extend(&element.to_le_bytes()[..w]);
    }
    Ok(content)
}

pub fn wrap(value: i64, bits: usize) -> i64 {
    value << (64 - bits) >> (64 - bits)
}

pub fn integers(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let w = usize::from(input.byte()?);
    require([1, 2, 3, 4, 8].contains(&w), "sample width")?;
    let bits = if w == 8 { 64 } else { 32 };
    let channels = usize::from(input.byte()?);
    require(channels >= 1 && n.is_multiple_of(w * channels), "channel count")?;
    let m = n / (w * channels);
    require(channels * m <= 1 << 20, "sample count")?;
    let shift = input.within(0, 8 * w - 1, "sample shift")?;
    let stereo = input.byte()?;
    require(stereo == 0 || (stereo <= 3 && channels > 1), "stereo mode")?;
    let biases = (0..channels).map(|_| input.varint().map(unzigzag)).collect::<Result<Vec<_>>>()?;
    let frame = 1 << input.within(8, 24, "frame size")?;
    let mut predictors = Input(input.sized()?);
    met.note(format!("sample width {w}"));
    met.note(format!("stereo mode {stereo}"));
    met.note_if(channels > 2, "many channels");
    met.note_if(shift > 0, "sample shift");
    met.note_if(biases.iter().any(|&bias| bias != 0), "bias");
    met.note_if(m > frame, "several predictors");

    let mut values = residuals(input, channels * m, bits, met)?;
    let mut fields = Fields::new(&mut predictors);
    for channel in values.chunks_mut(m) {
        predict(channel, frame, bits, &mut fields, met)?;
    }
    require(predictors.0.is_empty(), "predictors not used exactly")?;

    let mut content = Vec::new();
    for t in 0..m {
        let mut row: Vec<i64> = (0..channels).map(|channel| values[channel * m + t]).collect();
        if stereo != 0 {
            let side = row[1];
            row[0] = wrap(row[0].wrapping_add([0, side >> 1, side][usize::from(stereo) - 1]), bits);
            row[1] = wrap(row[0].wrapping_sub(side), bits);
        }
        for (value, &bias) in row.into_iter().zip(&biases) {
            content.extend(&(value << shift).wrapping_add(bias).to_le_bytes()[..w]);
        }
    }
    Ok(content)
}

pub fn residuals(
    input: &mut Input,
    count: usize,
    bits: usize,
    met: &mut Features,
) -> Result<Vec<i64>> {
    let partition = 1 << input.within(4, 24, "partition size")?;
    let mut scale = 0;
    // For each residual, its shift and the stream that holds its class.
    let mut sources = Vec::new();
    for step in stream(input, count.div_ceil(partition), met)? {
        scale = (scale + usize::from(step)) % 256;
        require(scale <= 2 * bits + 1, "scale")?;
        let shift = scale.saturating_sub(8) / 2;
        met.note_if(shift > 0, "shifted scale");
        met.note_if(!sources.is_empty(), "several partitions");
        sources.resize(count.min(sources.len() + partition), (shift, scale - 2 * shift));
    }
    let mut classes = Vec::new();
    for number in 0..10 {
        let count = sources.iter().filter(|source| source.1 == number).count();
        classes.push(stream(input, count, met)?.into_iter());
    }
    let mut fields = Fields::new(input);
    let mut residuals = Vec::new();
    for (shift, number) in sources {
        let c = usize::from(classes[number].next().expect("counted above"));
        require(c < 4 * (bits - shift), "class")?;
        met.note_if(c >= 16, "open class");
        let (top, open) = if c < 16 { (c, 0) } else { (4 + c % 4, c / 4 - 2) };
        residuals.push(unzigzag(((top as u64) << (shift + open)) + fields.read(shift + open)?));
    }
    Ok(residuals)
}

/// The shift and the coefficients of the next predictor.
pub fn predictor(fields: &mut Fields, met: &mut Features) -> Result<(u64, Vec<i64>)> {
    let order = fields.read(6)?;
    require(order <= 32, "predictor order")?;
    met.note(format!("predictor order {order}"));
    let (s, width) =
        if order == 0 { (0, 0) } else { (fields.read(4)?, fields.read(4)? as usize + 1) };
    let a = (0..order).map(|_| fields.read(width).map(unzigzag)).collect::<Result<Vec<_>>>()?;
    Ok((s, a))
}

/// Turns one channel's residuals into its values.
fn predict(
    values: &mut [i64],
    frame: usize,
    bits: usize,
    fields: &mut Fields,
    met: &mut Features,
) -> Result<()> {
    for start in (0..values.len()).step_by(frame) {
        let (s, a) = predictor(fields, met)?;
        for t in start..values.len().min(start + frame) {
            let terms = a.iter().zip(values[..t].iter().rev()).map(|(a, &v)| a.wrapping_mul(v));
            let prediction = terms.fold((1 << s) / 2, i64::wrapping_add) >> s;
            values[t] = wrap(values[t].wrapping_add(prediction), bits);
        }
    }
    Ok(())
}

pub fn decimals(input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
    let w = usize::from(input.byte()?);
    require([4, 8].contains(&w) && n.is_multiple_of(w), "float width")?;
    met.note(format!("decimals {w}"));
    let m = n / w;
    let divisor = f64::from(10u32.pow(input.within(0, 9, "decimal places")? as u32));
    let mut content = Vec::new();
    for integer in integers(input, 4 * m, met)?.chunks(4) {
        let float = f64::from(little_endian(integer) as i32) / divisor;
        match w {
            4 => content.extend((float as f32).to_le_bytes()),
            _ => content.extend(float.to_le_bytes()),
        }
    }
    let size = input.within(0, n + m, "exceptions size")?;
    let exceptions = stream(input, size, met)?;
    let mut records = Input(&exceptions);
    let mut next = 0;
    while !records.0.is_empty() {
        met.note(format!("exceptions {w}"));
        next += records.within(0, m, "exception without a float")?;
        require(next < m, "exception without a float")?;
        let float = records.take(w).map_err(|_| "exception cut short")?;
        content[next * w..][..w].copy_from_slice(float);
        next += 1;
    }
    Ok(content)
}

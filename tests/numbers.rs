//! What the encoder finds in arrays of numbers by itself, and that no container hides it.

#![cfg(feature = "std")]

use aifvz::Summary;
use fastrand::Rng;

/// The size of the frame for `content`, and the structures that it names.
fn compressed(content: &[u8]) -> (usize, String) {
    let frame = aifvz::compress(content);
    assert!(aifvz::decompress(&frame).unwrap() == content);
    let summary = Summary::read(&frame[..]).unwrap();
    (frame.len(), format!("{:?}", summary.structures))
}

fn size(content: &[u8]) -> usize {
    compressed(content).0
}

/// The size, which must have come about by a structure that `words` are part of.
#[track_caller]
fn size_as(content: &[u8], words: &str) -> usize {
    let (size, structures) = compressed(content);
    assert!(structures.contains(words), "{words:?} is not in {structures}");
    size
}

#[track_caller]
fn assert_twins(size: usize, plain: usize) {
    assert!(size <= plain + plain / 50, "{size} bytes against {plain}");
}

fn bytes<T: Copy, const N: usize>(values: &[T], spell: impl Fn(T) -> [u8; N]) -> Vec<u8> {
    values.iter().flat_map(|&value| spell(value)).collect()
}

/// Unrelated resonances, in turns of one for each channel. They stay within 16 bits.
fn signal(turns: usize, channels: usize) -> Vec<i32> {
    let (mut rng, mut states) = (Rng::with_seed(1), vec![(0, 0); channels]);
    let mut next = |(level, slope): &mut (i32, i32)| {
        *slope += rng.i32(-40..=40) - *slope / 32 - *level / 64;
        *level += *slope;
        *level
    };
    (0..turns * channels).map(|at| next(&mut states[at % channels])).collect()
}

fn pcm(samples: &[i32]) -> Vec<u8> {
    bytes(samples, |sample| (sample as i16).to_le_bytes())
}

/// Rough terrain: each point follows its neighbours to the left and above.
fn terrain(width: usize, height: usize) -> Vec<i32> {
    let (mut rng, mut grid) = (Rng::with_seed(2), vec![0; width * height]);
    for at in width + 1..grid.len() {
        let (left, above, corner) = (grid[at - 1], grid[at - width], grid[at - width - 1]);
        grid[at] = (240 * (left + above) - 225 * corner) / 256 + rng.i32(-12..=12);
    }
    grid
}

fn npy(descr: &str, fortran_order: &str, shape: (usize, usize), data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': {shape:?}, }}");
    [b"\x93NUMPY\x01\0\x76\0", format!("{header:117}\n").as_bytes(), data].concat()
}

fn wav(magic: &[u8; 4], [channels, slot, bits]: [u16; 3], data: &[u8]) -> Vec<u8> {
    let format = bytes(&[1, channels, 48_000, 0, 0, 0, channels * slot, bits], u16::to_le_bytes);
    let size = if magic == b"RIFF" { data.len() as u32 } else { u32::MAX };
    [&magic[..], b"....WAVEfmt \x10\0\0\0", &format, b"data", &size.to_le_bytes(), data].concat()
}

#[test]
fn rows_are_found_at_any_width() {
    for width in [24, 333, 1081, 4000] {
        let grid = terrain(width, 400_000 / width);
        let size = size_as(&pcm(&grid), &format!("rows of {width}"));
        // The noise alone takes 4.64 bits, and a line leaves over 6.
        assert!(8 * size < grid.len() * 53 / 10, "{width}: {size}");
    }
}

#[test]
fn the_colours_of_an_image_share_their_detail() {
    let grey = terrain(300, 300);
    let shade = |value: i32, tint: i32| (value / 2 + tint).clamp(0, 255) as u8;
    let one = size_as(&bytes(&grey, |value| [shade(value, 128)]), "rows of 300");
    let three =
        bytes(&grey, |value| [shade(value, 90), shade(value, 128), shade(value * 9 / 8, 170)]);
    assert!(
        size_as(&[b"P6 300 300 255\n", &three[..]].concat(), "3 channels, rows of 300")
            < one * 3 / 2
    );
}

#[test]
fn seconds_as_nanoseconds_cost_what_the_seconds_cost() {
    let mut rng = Rng::with_seed(3);
    let step = |now: &mut i64, _| Some(std::mem::replace(now, *now + rng.i64(0..60)));
    let seconds: Vec<i64> = (0..100_000).scan(1_700_000_000, step).collect();
    let plain = size(&bytes(&seconds, i64::to_le_bytes));
    let nanoseconds = size(&bytes(&seconds, |second| (second * 1_000_000_000).to_le_bytes()));
    assert!(nanoseconds <= plain + 32 && plain < 76_000, "{nanoseconds} against {plain}");
}

#[test]
fn a_few_strays_do_not_hide_a_common_factor() {
    let mut samples = signal(100_000, 1);
    let plain = size(&pcm(&samples));
    samples.iter_mut().for_each(|sample| *sample *= 99_991);
    samples.iter_mut().step_by(10_001).skip(1).for_each(|sample| *sample += 1);
    assert_twins(size(&bytes(&samples, i32::to_le_bytes)), plain);
}

#[test]
fn a_counter_takes_next_to_nothing() {
    assert!(size(&(0..=1u32 << 20).flat_map(u32::to_le_bytes).collect::<Vec<_>>()) < 400);
}

#[test]
fn recurring_floats_take_a_palette() {
    for (distinct, target) in [(50, 145_000), (1000, 270_000), (20_000, 736_015)] {
        let mut rng = Rng::with_seed(4);
        let values: Vec<f64> = (0..distinct).map(|_| rng.f64()).collect();
        let drawn: Vec<u8> =
            (0..200_000).flat_map(|_| values[rng.usize(..distinct)].to_le_bytes()).collect();
        let size = size(&drawn);
        assert!(size <= target, "{distinct} values: {size}");
    }
}

#[test]
fn floats_that_are_scaled_integers_cost_what_the_integers_cost() {
    let grid = terrain(500, 400);
    let plain = size(&pcm(&grid));
    assert_twins(
        size_as(&bytes(&grid, |value| (value as f32 / 16.0).to_le_bytes()), "over 16"),
        plain,
    );
    assert_twins(
        size_as(&bytes(&grid, |value| (f64::from(value) / 100.0).to_le_bytes()), "over 100"),
        plain,
    );
    assert_twins(
        size_as(&bytes(&grid, |value| (value as f32 * 0.00371 + 7.7).to_le_bytes()), "palette"),
        plain,
    );
}

#[test]
fn a_fill_value_costs_only_its_runs() {
    let samples: Vec<(usize, i32)> = signal(100_000, 3).into_iter().enumerate().collect();
    for channels in [1, 3] {
        let samples: Vec<_> = samples.iter().copied().step_by(3 / channels).collect();
        let float = |value: i32| 300.0 + value as f32 / 997.0;
        let whole = size(&bytes(&samples, |(_, value)| float(value).to_le_bytes()));
        for fill in [f32::NAN, -1e10, 9.96921e36] {
            let is_hole = |at: usize| (at / 3 + 31 * (at % 3)) % 211 < 70;
            let holed = bytes(&samples, |(at, value)| {
                if is_hole(at) { fill } else { float(value) }.to_le_bytes()
            });
            let size = size_as(&holed, "fill value");
            assert!(size < whole * 4 / 5, "{channels} channels, {fill}: {size} against {whole}");
        }
    }
}

#[test]
fn big_endian_numbers_cost_what_little_endian_ones_cost() {
    let samples = signal(150_000, 1);
    let little = [
        pcm(&samples),
        bytes(&samples, |sample| (sample * 3 + 100_000).to_le_bytes()),
        bytes(&samples, |sample| (f64::from(sample) / 1000.0).to_le_bytes()),
    ];
    for (little, width) in little.into_iter().zip([2, 4, 8]) {
        let big: Vec<u8> =
            little.chunks(width).flat_map(|element| element.iter().rev().copied()).collect();
        assert_twins(size_as(&big, "big-endian"), size(&little));
    }
}

#[test]
fn a_shape_only_suggests_channels() {
    let series = pcm(&signal(160_000, 1));
    assert_twins(size(&npy("<i2", "False", (10_000, 16), &series)), size(&series));
    assert_twins(size(&npy("<i2", "True", (40_000, 4), &series)), size(&series));
    assert_twins(size(&npy("<f8", "False", (40_000, 1), &series)), size(&series));

    let channels = pcm(&signal(10_000, 16));
    let plain = size_as(&npy("<i2", "False", (10_000, 16), &channels), "16 channels");
    assert_twins(size(&npy("<i2", "True", (16, 10_000), &channels)), plain);
}

#[test]
fn samples_in_wider_slots_cost_no_more() {
    let mut rng = Rng::with_seed(5);
    let samples: Vec<i32> =
        signal(100_000, 2).iter().map(|sample| sample * 200 + rng.i32(0..200)).collect();
    let packed = bytes(&samples, |sample| [0, 8, 16].map(|shift| (sample >> shift) as u8));
    let plain = size_as(&wav(b"RIFF", [2, 3, 24], &packed), "24-bit numbers: 2 channels");
    for shift in [0, 8] {
        let slots = bytes(&samples, |sample| (sample << shift).to_le_bytes());
        assert_twins(size(&wav(b"RIFF", [2, 4, 24], &slots)), plain);
    }
}

#[test]
fn many_channels_are_found_with_any_header_or_none() {
    for channels in [7, 12, 64] {
        let data = pcm(&signal(300_000 / channels, channels));
        let format = [channels as u16, 2, 16];
        let plain = size_as(&wav(b"RIFF", format, &data), &format!("{channels} channels"));
        assert_twins(size(&wav(b"RF64", format, &data)), plain);
        assert_twins(size(&data), plain);
    }
}

#[test]
fn members_of_archives_cost_what_they_cost_alone() {
    // The first reaches into the second block, and the last two differ only in their rows.
    let members = [
        wav(b"RIFF", [12, 2, 16], &pcm(&signal(60_000, 12))),
        npy("<i2", "False", (300, 400), &pcm(&terrain(400, 300))),
        npy("<i2", "False", (400, 300), &pcm(&terrain(300, 400))),
    ];
    let alone = members.iter().map(|member| size(member)).sum();
    let (mut tar, mut npz) = (Vec::new(), Vec::new());
    for member in &members {
        let mut header = [0; 512];
        header[124..135].copy_from_slice(format!("{:011o}", member.len()).as_bytes());
        header[257..262].copy_from_slice(b"ustar");
        tar.extend([&header[..], member].concat());
        tar.resize(tar.len().next_multiple_of(512), 0);
        npz.extend([&b"PK\x03\x04"[..], &[0; 22], b"\x05\0\0\0a.npy", member].concat());
    }
    assert_twins(size(&tar), alone);
    assert_twins(size(&npz), alone);
}

//! Draws size against speed.

use std::path::Path;

use plotters::prelude::*;

use crate::measure::Score;

/// Writes an SVG with a panel for each direction. Sizes are percentages of `baseline`.
pub fn draw(path: &Path, baseline: &str, points: &[(String, Score)]) -> anyhow::Result<()> {
    let root = SVGBackend::new(path, (900, 360)).into_drawing_area();
    root.fill(&WHITE)?;
    let sizes = || points.iter().map(|(_, score)| score.bytes);
    let (least, most) = (sizes().fold(f64::MAX, f64::min), sizes().fold(0.0, f64::max));
    let margin = 0.12 * (most - least);

    for (panel, direction) in root.split_evenly((1, 2)).iter().zip(["Compression", "Decompression"])
    {
        let speed = |score: &Score| {
            if direction == "Compression" { score.compress } else { score.decompress }
        };
        let fastest = points.iter().map(|(_, score)| speed(score)).fold(0.0, f64::max);
        let mut chart = ChartBuilder::on(panel)
            .caption(direction, ("sans-serif", 20))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(56)
            .build_cartesian_2d(0.0..1.25 * fastest, least - margin..most + margin)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&|speed| format!("{speed:.0}"))
            .y_label_formatter(&|size| format!("{size:.0}"))
            .label_style(("sans-serif", 15))
            .x_desc("MB/s (right is better)")
            .y_desc(format!("size, % of {baseline} (low is better)"))
            .draw()?;
        chart.draw_series(points.iter().map(|(name, score)| {
            let colour = if name.starts_with("aifvz") {
                RGBColor(200, 60, 20)
            } else {
                RGBColor(40, 80, 150)
            };
            let is_just_above = |(_, other): &(String, Score)| {
                other.bytes > score.bytes
                    && other.bytes < score.bytes + 0.5 * margin
                    && (speed(other) - speed(score)).abs() < 0.15 * fastest
            };
            let label = if points.iter().any(is_just_above) { (7, 2) } else { (7, -12) };
            EmptyElement::at((speed(score), score.bytes))
                + Circle::new((0, 0), 4, colour.filled())
                + Text::new(name.clone(), label, ("sans-serif", 15).into_font().color(&colour))
        }))?;
    }
    Ok(root.present()?)
}

/// A coder at each of its levels.
pub struct Curve {
    pub name: &'static str,
    pub levels: Vec<(u32, Score)>,
}

/// Like [`draw`], with a line through the levels of each coder, and speeds on a logarithmic scale.
pub fn draw_curves(path: &Path, curves: &[Curve]) -> anyhow::Result<()> {
    const COLOURS: [RGBColor; 3] =
        [RGBColor(200, 60, 20), RGBColor(40, 80, 150), RGBColor(40, 130, 70)];
    let root = SVGBackend::new(path, (900, 360)).into_drawing_area();
    root.fill(&WHITE)?;
    let scores = || curves.iter().flat_map(|curve| curve.levels.iter().map(|(_, score)| score));
    let largest = scores().map(|score| score.bytes).fold(0.0, f64::max);
    for (panel, direction) in root.split_evenly((1, 2)).iter().zip(["Compression", "Decompression"])
    {
        let speed = |score: &Score| {
            if direction == "Compression" { score.compress } else { score.decompress }
        };
        let (slowest, fastest) =
            (scores().map(speed).fold(f64::MAX, f64::min), scores().map(speed).fold(0.0, f64::max));
        let mut chart = ChartBuilder::on(panel)
            .caption(direction, ("sans-serif", 20))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(56)
            .build_cartesian_2d((0.7 * slowest..2.5 * fastest).log_scale(), 0.0..1.1 * largest)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(5)
            .y_labels(7)
            .x_label_formatter(&|speed| format!("{speed:.0}"))
            .y_label_formatter(&|size| format!("{size:.0}"))
            .label_style(("sans-serif", 15))
            .x_desc("MB/s (right is better)")
            .y_desc("size, % of zstd -3 (low is better)")
            .draw()?;
        for (Curve { name, levels }, colour) in curves.iter().zip(COLOURS) {
            let place = |score: &Score| (speed(score), score.bytes);
            chart.draw_series([PathElement::new(
                Vec::from_iter(levels.iter().map(|(_, score)| place(score))),
                colour,
            )])?;
            chart.draw_series(levels.iter().map(|(level, score)| {
                // The default level stands for its curve.
                let is_default = *level == if *name == "xz" { 6 } else { 3 };
                let label = if is_default { format!("{name} -{level}") } else { String::new() };
                EmptyElement::at(place(score))
                    + Circle::new((0, 0), if is_default { 5 } else { 2 }, colour.filled())
                    + Text::new(label, (7, 4), ("sans-serif", 15).into_font().color(&colour))
            }))?;
        }
    }
    Ok(root.present()?)
}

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

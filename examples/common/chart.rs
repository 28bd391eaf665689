//! Line charts with a logarithmic vertical axis, side by side in one SVG file.

use std::error::Error;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

/// Colours that stay apart for colour-blind readers (Okabe and Ito).
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";
const LEGEND_HEIGHT: u32 = 34;

/// One chart. Panels that are drawn together share the first one's legend.
pub struct Panel {
    pub title: String,
    pub x_title: &'static str,
    pub y_title: &'static str,
    pub x_range: Range<f64>,
    /// Must be above zero.
    pub y_range: Range<f64>,
    /// About how many labels the horizontal axis gets.
    pub x_labels: usize,
    /// Spells those labels. For a logarithmic axis, plot the logarithm and undo it here.
    pub x_label: fn(&f64) -> String,
    /// Each line's name and points.
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
}

/// Writes the panels to `path`, as a picture of `size` pixels.
pub fn draw(path: &Path, size: (u32, u32), panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(path, size).into_drawing_area();
    page.fill(&WHITE)?;
    let (charts, legend) = page.split_vertically(size.1 - LEGEND_HEIGHT);
    for (panel, area) in panels.iter().zip(charts.split_evenly((1, panels.len()))) {
        draw_panel(panel, &area)?;
    }
    let lines = panels.first().map_or(&[][..], |panel| &panel.lines);
    let places = legend.margin(0, 0, 60, 0).split_evenly((1, lines.len()));
    for (((name, _), place), colour) in lines.iter().zip(places).zip(COLOURS.iter().cycle()) {
        place.draw(&PathElement::new([(0, 14), (22, 14)], colour.stroke_width(3)))?;
        place.draw(&Text::new(name.as_str(), (28, 8), (FONT, 16)))?;
    }
    Ok(page.present()?)
}

fn draw_panel(panel: &Panel, area: &DrawingArea<SVGBackend, Shift>) -> Result<(), Box<dyn Error>> {
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, (FONT, 19))
        .margin(12)
        .x_label_area_size(42)
        .y_label_area_size(58)
        .build_cartesian_2d(panel.x_range.clone(), panel.y_range.clone().log_scale())?;
    chart
        .configure_mesh()
        .x_desc(panel.x_title)
        .y_desc(panel.y_title)
        .x_labels(panel.x_labels)
        .x_label_formatter(&panel.x_label)
        .y_label_formatter(&|y| format!("{}", *y as f32))
        .x_max_light_lines(0)
        .light_line_style(BLACK.mix(0.05))
        .label_style((FONT, 15))
        .draw()?;
    for ((_, points), colour) in panel.lines.iter().zip(COLOURS.iter().cycle()) {
        let dot = if points.len() <= 12 { 3 } else { 0 };
        let style = colour.filled().stroke_width(2);
        chart.draw_series(LineSeries::new(points.iter().copied(), style).point_size(dot))?;
    }
    Ok(())
}

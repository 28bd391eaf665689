//! Redoes the paper's asymptotic evaluation: draws its figures, and checks its claims.
//!
//! ```text
//! cargo run --release --example asymptotic -- docs/figures
//! ```

#[path = "../common/chart.rs"]
mod chart;
mod claims;
mod codes;

use std::error::Error;
use std::path::{Path, PathBuf};

use chart::Panel;
use codes::{Code, Source};

const Y_TITLE: &str = "excess over entropy, %";

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).map(PathBuf::from).ok_or("usage: asymptotic FOLDER")?;
    std::fs::create_dir_all(&folder)?;

    let binary = (51..100).map(Source::binary).collect::<Result<Vec<_>, _>>()?;
    let quinary = (0..3).map(Source::quinary).collect::<Result<Vec<_>, _>>()?;
    draw_binary(&folder, &binary)?;
    draw_quinary(&folder, &quinary)?;
    claims::print(&binary, &quinary);
    Ok(())
}

fn draw_binary(folder: &Path, sources: &[Source]) -> Result<(), Box<dyn Error>> {
    let comparison = [2, 5, 8].map(Code::ExtendedHuffman).into_iter();
    let comparison = comparison.chain([Code::AifvM(6), Code::Continuous(6)]);
    let figures = [
        ("aifv-m", "AIFV-m codes", Vec::from_iter((2..=6).map(Code::AifvM))),
        ("n-bit-delay", "N-bit-delay AIFV codes", Vec::from_iter((2..=6).map(Code::Continuous))),
        ("comparison", "Delay 6 against extended Huffman codes", Vec::from_iter(comparison)),
    ];
    for (name, title, codes) in figures {
        let line = |code: Code| {
            let points =
                sources.iter().map(|source| (source.probabilities[0], source.excess(code)));
            (code.to_string(), points.collect())
        };
        let panel = Panel {
            title: title.into(),
            x_title: "probability of the likelier symbol",
            y_title: Y_TITLE,
            x_range: 0.5..1.0,
            y_range: 0.01..1000.0,
            x_labels: 11,
            x_label: |p| format!("{p:.2}"),
            lines: codes.into_iter().map(line).collect(),
        };
        chart::draw(&folder.join(format!("asymptotic-{name}.svg")), (960, 440), &[panel])?;
    }
    Ok(())
}

fn draw_quinary(folder: &Path, sources: &[Source]) -> Result<(), Box<dyn Error>> {
    let panel = |source: &Source| {
        let line = |name: &str, code: fn(u32) -> Code, last| {
            (name.into(), (1..=last).map(|n| (f64::from(n), source.excess(code(n)))).collect())
        };
        Panel {
            title: source.name.clone(),
            x_title: "delay, or symbols in a block",
            y_title: Y_TITLE,
            x_range: 0.7..5.3,
            y_range: 0.01..10.0,
            x_labels: 5,
            x_label: |n| format!("{n}"),
            lines: vec![
                line("N-bit-delay AIFV", Code::Continuous, 5),
                line("AIFV-m", Code::AifvM, 5),
                line("extended Huffman", Code::ExtendedHuffman, 4),
            ],
        }
    };
    let panels: Vec<Panel> = sources.iter().map(panel).collect();
    chart::draw(&folder.join("asymptotic-five-symbols.svg"), (960, 400), &panels)
}

//! Redoes the paper's finite-length experiment, for `docs/finite-length.md`.
//!
//! `cargo run --release --example finite_length -- docs/figures` draws the charts into that folder
//! and prints the page's tables.

#[path = "../common/chart.rs"]
mod chart;
mod coders;

use std::path::{Path, PathBuf};
use std::{env, error::Error, fs, iter};

use aifvz::builder::{Builder, Built};
use chart::Panel;
use coders::{Huffman, Model};
use fastrand::Rng;

const BINARY_TRIALS: usize = 2_000;
const FIVE_SYMBOL_TRIALS: usize = 10_000;
/// The length of a sequence of geometric integers.
const INTEGERS: usize = 128;

/// The units in which sizes are counted, by name and bits.
const GRANULARITIES: [(&str, u64); 2] = [("bits", 1), ("whole bytes", 8)];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// For one source and length: each coder's redundancy in percent, at each granularity.
struct Point {
    x: f64,
    redundancy: [Vec<f64>; 2],
    /// That of the first coder on an endless sequence.
    asymptotic: f64,
}

/// Averages over trials, each of which gives a sequence's information and every coder's size.
///
/// Sizes are set against the information of the sequences drawn, not the source's entropy. The
/// expectation is the same, and the luck of the draw cancels out.
fn measure(
    x: f64,
    built: &Built,
    trials: usize,
    mut trial: impl FnMut() -> (f64, Vec<u64>),
) -> Point {
    let trials: Vec<_> = (0..trials).map(|_| trial()).collect();
    let information: f64 = trials.iter().map(|(information, _)| information).sum();
    let redundancy = GRANULARITIES.map(|(_, unit)| {
        let total = |coder: usize| -> u64 {
            trials.iter().map(|(_, sizes)| sizes[coder].next_multiple_of(unit)).sum()
        };
        let coders = 0..trials[0].1.len();
        coders.map(|coder| 100.0 * (total(coder) as f64 / information - 1.0)).collect()
    });
    Point { x, redundancy, asymptotic: 100.0 * built.redundancy() / built.entropy }
}

/// A source, with AIFV codes of a long and a short delay and the peers' models.
struct Source {
    probabilities: Vec<f64>,
    books: [Built; 2],
    huffman: Huffman,
    model: Model,
}

impl Source {
    fn new(weights: &[f64], delays: [u32; 2], huffman_block: usize) -> Result<Self> {
        let total: f64 = weights.iter().sum();
        let probabilities: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let [long, short] = delays.map(|delay| Builder::new().delay(delay).build(weights));
        Ok(Self {
            books: [long?, short?],
            huffman: Huffman::new(&probabilities, huffman_block),
            model: Model::new(&probabilities),
            probabilities,
        })
    }

    fn draw(&self, rng: &mut Rng) -> u8 {
        let mut rest = rng.f64();
        let passed = self.probabilities[..self.probabilities.len() - 1].iter().filter(|&p| {
            rest -= p;
            rest >= 0.0
        });
        passed.count() as u8
    }

    fn information(&self, symbols: &[u8]) -> f64 {
        let bits: Vec<f64> = self.probabilities.iter().map(|p| -p.log2()).collect();
        symbols.iter().map(|&symbol| bits[usize::from(symbol)]).sum()
    }

    fn sequences(&self, x: f64, length: usize, trials: usize, rng: &mut Rng) -> Point {
        measure(x, &self.books[0], trials, || {
            let symbols: Vec<u8> = (0..length).map(|_| self.draw(rng)).collect();
            let [long, short] = self.books.each_ref().map(|b| coders::aifv(&b.codebook, &symbols));
            let (range, ans) = (self.model.range(&symbols), self.model.ans(&symbols));
            (self.information(&symbols), vec![long, short, self.huffman.bits(&symbols), range, ans])
        })
    }

    /// The stream coders get the same unary digits as the forests.
    fn integers(&self, rng: &mut Rng) -> Point {
        let p = self.probabilities[0];
        let parameter = coders::rice_parameter(p);
        measure(p, &self.books[0], BINARY_TRIALS, || {
            let values: Vec<u64> = (0..INTEGERS).map(|_| (1.0 - rng.f64()).log(p) as u64).collect();
            let unary = |&value: &u64| iter::repeat_n(0, value as usize).chain([1]);
            let digits: Vec<u8> = values.iter().flat_map(unary).collect();
            let [long, short] =
                self.books.each_ref().map(|b| coders::aifv_integers(&b.codebook, &values));
            let (range, ans) = (self.model.range(&digits), self.model.ans(&digits));
            (
                self.information(&digits),
                vec![long, short, coders::rice(parameter, &values), range, ans],
            )
        })
    }
}

/// One row of charts, to be drawn at each granularity.
struct Experiment {
    name: &'static str,
    coders: [&'static str; 5],
    x_title: &'static str,
    x_label: fn(&f64) -> String,
    /// The table shows every so many points, counted from the last.
    table_step: usize,
    curves: Vec<(String, Vec<Point>)>,
}

impl Experiment {
    fn draw(&self, folder: &Path) -> Result<()> {
        let panels = |unit| self.curves.iter().map(move |curve| self.panel(curve, unit));
        let path = |suffix: &str| folder.join(format!("finite-{}{suffix}.svg", self.name));
        let size = (1200, 420);
        if self.curves.len() == 1 {
            return chart::draw(&path(""), size, &Vec::from_iter(panels(0).chain(panels(1))));
        }
        chart::draw(&path("-bits"), size, &Vec::from_iter(panels(0)))?;
        chart::draw(&path("-bytes"), size, &Vec::from_iter(panels(1)))
    }

    fn panel(&self, (title, points): &(String, Vec<Point>), unit: usize) -> Panel {
        let line = |y: &dyn Fn(&Point) -> f64| points.iter().map(|at| (at.x, y(at))).collect();
        let mut lines: Vec<(String, Vec<(f64, f64)>)> = (0..self.coders.len())
            .map(|coder| (self.coders[coder].into(), line(&|at| at.redundancy[unit][coder])))
            .collect();
        lines.push((format!("{}, endless", self.coders[0]), line(&|at| at.asymptotic)));
        let all = self.curves.iter().flat_map(|(_, points)| points);
        let (low, high) = all.fold((f64::MAX, 0.0_f64), |(low, high), at| {
            (low.min(at.asymptotic), at.redundancy[1].iter().fold(high, |high, &y| high.max(y)))
        });
        let (first, last) = (points[0].x, points[points.len() - 1].x);
        Panel {
            title: format!("{title}, in {}", GRANULARITIES[unit].0),
            x_title: self.x_title,
            y_title: "redundancy, % of entropy",
            x_range: first..last + (last - first) / 40.0,
            y_range: low / 1.3..high * 1.3,
            x_labels: 7,
            x_label: self.x_label,
            lines,
        }
    }

    fn print(&self) {
        println!("\n| source | {} | {} |", self.x_title, self.coders.join(" | "));
        println!("| --- |{}", " ---: |".repeat(1 + self.coders.len()));
        for (title, points) in &self.curves {
            for at in points.iter().rev().step_by(self.table_step).rev() {
                let [bits, bytes] = &at.redundancy;
                let cells = bits.iter().zip(bytes).map(|(a, b)| format!("{a:.2} ({b:.2})"));
                let cells = cells.collect::<Vec<_>>().join(" | ");
                println!("| {title} | {} | {cells} |", (self.x_label)(&at.x));
            }
        }
        for (title, points) in &self.curves {
            let wins = |peer: usize| {
                let [bits, bytes] = [0, 1].map(|unit| {
                    points
                        .iter()
                        .filter(|at| at.redundancy[unit][0] < at.redundancy[unit][peer])
                        .count()
                });
                format!("{} at {bits} ({bytes})", self.coders[peer])
            };
            let wins = (2..self.coders.len()).map(wins).collect::<Vec<_>>().join(", ");
            println!("{title}: of {} points, {} beats {wins}", points.len(), self.coders[0]);
        }
    }
}

fn main() -> Result<()> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("usage: finite_length FOLDER")?);
    fs::create_dir_all(&folder)?;
    let rng = &mut Rng::with_seed(1);

    let binary = |percent: i32| Source::new(&[percent, 100 - percent].map(f64::from), [6, 3], 8);
    let binary = (51..=99).map(binary).collect::<Result<Vec<_>>>()?;
    let sequences = [512, 1024, 2048].map(|length| {
        let point = |s: &Source| s.sequences(s.probabilities[0], length, BINARY_TRIALS, rng);
        (format!("{length} symbols"), binary.iter().map(point).collect())
    });
    let sequences = Experiment {
        name: "binary",
        coders: ["AIFV N = 6", "AIFV N = 3", "Huffman, blocks of 8", "range", "ANS"],
        x_title: "p",
        x_label: |p| format!("{p:.2}"),
        table_step: 12,
        curves: sequences.into(),
    };
    let integers = Experiment {
        name: "geometric",
        coders: ["AIFV N = 6", "AIFV N = 3", "Golomb-Rice", "range", "ANS"],
        curves: vec![(
            format!("{INTEGERS} integers"),
            binary.iter().map(|s| s.integers(rng)).collect(),
        )],
        ..sequences
    };

    let mut curves = Vec::new();
    for (power, title) in (0..).zip(["equal weights", "weights 1 to 5", "weights 1 to 25"]) {
        let source =
            Source::new(&[1.0, 2.0, 3.0, 4.0, 5.0].map(|m: f64| m.powi(power)), [5, 3], 1)?;
        let point = |log: u8| source.sequences(log.into(), 1 << log, FIVE_SYMBOL_TRIALS, rng);
        curves.push((title.into(), (5..=11).map(point).collect()));
    }
    let five_symbols = Experiment {
        name: "five-symbol",
        coders: ["AIFV N = 5", "AIFV N = 3", "Huffman", "range", "ANS"],
        x_title: "length",
        x_label: |log| format!("{:.0}", log.exp2()),
        table_step: 3,
        curves,
    };

    println!("Redundancy in percent of entropy, counted in bits (in whole bytes)");
    for experiment in [sequences, five_symbols, integers] {
        experiment.draw(&folder)?;
        experiment.print();
    }
    Ok(())
}

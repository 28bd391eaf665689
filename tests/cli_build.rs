//! `aifvz build`, `aifvz train`, and `aifvz info` on a codebook, through the real binary.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

/// A scratch folder to run commands in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn run(&self, args: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aifvz"));
        command.current_dir(self.0.path()).args(args.split(' ')).output().unwrap()
    }

    fn stdout(&self, args: &str) -> Vec<u8> {
        let output = self.run(args);
        assert!(output.status.success(), "{args}: {}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    fn text(&self, args: &str) -> String {
        String::from_utf8(self.stdout(args)).unwrap()
    }

    fn json(&self, args: &str) -> Value {
        serde_json::from_slice(&self.stdout(args)).unwrap()
    }

    fn assert_fails(&self, args: &str, status: i32, message: &str) {
        let output = self.run(args);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{args}: {stderr}");
        assert!(stderr.contains(message), "{args}: {stderr}");
    }
}

#[test]
fn build_reports_its_figures() {
    let folder = Folder::new();
    let report = folder.json("build --weights 1,1,1,1,1 --delay 3 --json");
    let lengths = [("entropy", 5f64.log2()), ("expected_length", 2.345), ("huffman_length", 2.4)];
    for (key, expected) in lengths {
        assert!((report[key].as_f64().unwrap() - expected).abs() < 1e-12, "{key}");
    }
    let count = |key: &str| report[key].as_u64().unwrap();
    assert!(count("stored_trees") <= count("trees") && count("iterations") >= 2);
    assert_eq!(report["optimality"], "F");

    let optimality = |options| {
        folder.json(&format!("build --weights 9,1 --delay 3 --json {options}"))["optimality"].take()
    };
    assert_eq!(optimality("--modes basic"), "G");
    assert_eq!(optimality("--solver heuristic"), "none");
    let table = folder.text("build --weights 1,1,1,1,1 --delay 3");
    assert!(table.contains("expected length  2.345000  (entropy + 0.994%)"), "{table}");
}

#[test]
fn info_shows_the_forest_that_build_wrote() {
    let folder = Folder::new();
    fs::write(folder.path("w.csv"), "\u{feff}symbol;weight\r\na;0,8\r\n\"\"\"\";0,2\r\n").unwrap();
    let built =
        folder.json("build --weights-file w.csv --delay 2 --modes aifv-m -o b.aifvb --json");
    let shown = folder.json("info b.aifvb --json");
    assert_eq!((&shown["id"], &shown["alphabet"]), (&built["id"], &json!([34, 97])));
    assert_eq!(shown["forest"][0]["codewords"], json!(["00", ""]));
    assert_eq!(shown["forest"][1]["mode"], json!(["01", "1"]));

    let table = folder.text("info b.aifvb");
    assert!(
        table.contains("T1: mode {01, 1}") && table.contains("97 'a'   λ         T1"),
        "{table}"
    );
    let dot = folder.text("info b.aifvb --dot");
    assert!(
        dot.starts_with("digraph") && dot.contains(r#"T0 -> T0 [label="34 '\"': 00"]"#),
        "{dot}"
    );

    let book = fs::read(folder.path("b.aifvb")).unwrap();
    assert_eq!(folder.stdout("build --weights-file w.csv --delay 2 --modes aifv-m -o -"), book);
    fs::write(folder.path("cut.aifvb"), &book[..book.len() - 1]).unwrap();
    folder.assert_fails("info cut.aifvb", 1, "cut.aifvb");
}

#[test]
fn a_trained_codebook_compresses_its_kind_of_data_and_codes_any_other() {
    let folder = Folder::new();
    fs::write(folder.path("one"), "temperature=21.5\n".repeat(50)).unwrap();
    fs::write(folder.path("two"), "humidity=40\n".repeat(50)).unwrap();
    fs::write(folder.path("other"), Vec::from_iter(0..=u8::MAX)).unwrap();
    assert_eq!(folder.json("train one two -o b.aifvb --delay 2 --json")["symbols"], 256);
    for name in ["one", "other"] {
        folder.stdout(&format!("compress {name} --codebook b.aifvb --detached"));
        let restored = folder.stdout(&format!("decompress -c {name}.aifvz --codebook b.aifvb"));
        assert_eq!(restored, fs::read(folder.path(name)).unwrap());
    }
    assert!(fs::metadata(folder.path("one.aifvz")).unwrap().len() < 850 * 2 / 3);
    folder.assert_fails("info one.aifvz --dot", 1, "only a codebook");
}

#[test]
fn train_takes_the_files_below_a_folder_in_order_but_not_the_book_that_it_replaces() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("logs/2")).unwrap();
    for (name, line) in [("1.log", "wind=3\n"), ("2/a.log", "rain=0\n"), ("3.log", "sun=12\n")] {
        fs::write(folder.path(&format!("logs/{name}")), line.repeat(50)).unwrap();
    }
    let id =
        |args| folder.json(&format!("train --lines --contexts auto --json {args}"))["id"].take();
    let named = id("logs/1.log logs/2/a.log logs/3.log -o named.aifvb");
    assert_eq!(id("-r logs -o logs/b.aifvb"), named);
    assert_eq!(id("-r logs -o logs/b.aifvb -f"), named);
    folder.assert_fails("train -r logs -o logs/1.log -f", 1, "the input file itself");
    folder.assert_fails("train logs -o c.aifvb", 1, "use -r");
}

#[test]
fn no_failure_touches_an_existing_file() {
    let folder = Folder::new();
    fs::write(folder.path("old"), "1\n2\n").unwrap();
    folder.assert_fails("build --weights 1,2 --delay 2 -o old", 1, "already exists");
    folder.assert_fails("build --weights-file old --delay 2 -o old -f", 1, "the input file itself");
    folder.assert_fails("train old -o old -f", 1, "the input file itself");
    folder.assert_fails("train missing -o old -f", 1, "missing");
    folder.assert_fails("train . -o old -f", 1, "is a directory");
    folder.assert_fails(
        "build --weights 1,2,3 --delay 2 --modes basic -o old -f",
        1,
        "two symbols",
    );
    assert_eq!(fs::read(folder.path("old")).unwrap(), b"1\n2\n");
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 1);

    folder.stdout("build --weights 1,2 --delay 2 -o old -f");
    assert_eq!(folder.json("info old --json")["kind"], "codebook");
}

#[test]
fn mistakes_are_named() {
    let folder = Folder::new();
    folder.assert_fails("build --weights -1,2 --delay 2", 2, "the weight -1 is negative");
    folder.assert_fails("build --weights 1,x --delay 2", 2, "the weight \"x\" is not a number");
    folder.assert_fails("build --weights 1,2 --delay 7", 2, "7 is not in 1..=6");
    folder.assert_fails("build --delay 2", 2, "--weights");
    let many = vec!["1"; 40].join(",");
    folder.assert_fails(&format!("build --weights {many} --delay 3 --solver dp"), 1, "heuristic");
    fs::write(folder.path("w.csv"), "a;12\nb;1,234\n").unwrap();
    folder.assert_fails("build --weights-file w.csv --delay 2", 1, "w.csv: line 2: 1,234 could be");
}

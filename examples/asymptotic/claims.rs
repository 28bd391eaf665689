//! The paper's claims, each held against the codes that were built. Prints Markdown.

use aifvz::builder::Optimality;

use crate::codes::Code::{AifvM, Basic, Continuous, ExtendedHuffman};
use crate::codes::{Code, Source};

/// The builder's certificates are good to this many bits a symbol.
const TOLERANCE: f64 = 1e-9;

pub fn print(binary: &[Source], quinary: &[Source]) {
    println!("| claim | holds for | exceptions |\n| --- | ---: | --- |");
    check("2-bit delay equals AIFV-2", binary, |s| equal(s, Continuous(2), AifvM(2)));
    for rival in [AifvM(6), ExtendedHuffman(2), ExtendedHuffman(5), ExtendedHuffman(8)] {
        let claim = format!("6-bit delay beats {rival} from p = 0.52");
        check(&claim, &binary[1..], |s| beats(s, Continuous(6), rival));
    }
    check("6-bit delay beats Golomb-Rice", binary, |s| {
        s.length(Continuous(6)) < s.golomb_rice_length() - TOLERANCE
    });
    for n in [4, 5] {
        let claim = format!("{n}-bit delay beats AIFV-5 and Huffman on up to 4 symbols");
        let rivals = || (1..=4).map(ExtendedHuffman).chain([AifvM(5)]);
        check(&claim, quinary, |s| rivals().all(|rival| beats(s, Continuous(n), rival)));
    }
    for (kind, sources) in [("binary", binary), ("five-symbol", quinary)] {
        let claim = format!("every {kind} forest is F-optimal");
        check(&claim, sources, |s| s.forests.values().all(|f| f.optimality >= Optimality::F));
    }
    for n in 2..=4 {
        let claim = format!("the {n}-bit-delay forest of all modes is proved G-optimal");
        check(&claim, binary, |s| s.forests[&Basic(n)].optimality == Optimality::G);
        let claim = format!("continuous modes are G-optimal at delay {n}");
        check(&claim, binary, |s| equal(s, Continuous(n), Basic(n)));
    }

    let codes = [Continuous(4), Continuous(5), AifvM(5), ExtendedHuffman(3), ExtendedHuffman(4)];
    let names = codes.map(|code| code.to_string()).join(" | ");
    println!("\n| weights | stored trees, at most | {names} |\n| --- |{}", " ---: |".repeat(6));
    for source in quinary {
        let excesses = codes.map(|code| format!("{:.3}%", source.excess(code))).join(" | ");
        println!("| {} | {} | {excesses} |", source.name, most_stored_trees(source));
    }
    let most = binary.iter().map(most_stored_trees).max().unwrap_or(0);
    println!("\nThe largest binary forest stores {most} trees.");
}

fn check(claim: &str, sources: &[Source], holds: impl Fn(&Source) -> bool) {
    let exceptions = Vec::from_iter(sources.iter().filter(|s| !holds(s)).map(|s| s.name.as_str()));
    let (all, holding) = (sources.len(), sources.len() - exceptions.len());
    println!("| {claim} | {holding} of {all} | {} |", exceptions.join(", "));
}

fn beats(source: &Source, code: Code, rival: Code) -> bool {
    source.length(code) < source.length(rival) - TOLERANCE
}

fn equal(source: &Source, code: Code, rival: Code) -> bool {
    (source.length(code) - source.length(rival)).abs() <= TOLERANCE
}

fn most_stored_trees(source: &Source) -> usize {
    source.forests.values().map(|built| built.stored_trees).max().unwrap_or(0)
}

//! `info`: what a compressed file holds, and where its bytes went.

use std::io::{self, BufReader, BufWriter, Read, Write};

use aifvz::{Codebook, Summary, Usage};
use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};

use crate::args::InfoArgs;
use crate::args::values::typed_size;
use crate::book::show;
use crate::input::{self, Input};
use crate::report::percent;
use crate::stream;

/// The only version that a frame which opens can declare.
const FRAME_VERSION: u8 = 1;

pub fn run(args: &InfoArgs) -> Result<()> {
    describe(args).with_context(|| input::name(&args.file))
}

fn describe(args: &InfoArgs) -> Result<()> {
    let input = Input::open(&args.file)?;
    let mut head = Vec::new();
    (&input.file).take(Codebook::MAGIC.len() as u64).read_to_end(&mut head)?;
    let content = head.chain(&input.file);
    if head == Codebook::MAGIC {
        return describe_codebook(args, content);
    }
    ensure!(!args.dot, "--dot draws only a codebook, and this is none");
    let summary = Summary::read(BufReader::new(content))?;
    let mut out = stream::stdout();
    if args.json {
        writeln!(out, "{:#}", to_json(&summary))?;
    } else {
        write_table(&summary, &mut out)?;
    }
    Ok(())
}

fn describe_codebook(args: &InfoArgs, content: impl Read) -> Result<()> {
    let mut bytes = Vec::new();
    content.take(Codebook::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    let book = Codebook::from_bytes(&bytes)?;
    let mut out = BufWriter::new(stream::stdout());
    match args {
        InfoArgs { json: true, .. } => show::json(&book, &mut out)?,
        InfoArgs { dot: true, .. } => show::dot(&book, &mut out)?,
        _ => show::table(&book, &mut out)?,
    }
    Ok(out.flush()?)
}

fn to_json(summary: &Summary) -> Value {
    let entry = |name: &str, usage: &Usage| {
        let usage = json!({
            "sections": usage.sections,
            "content_bytes": usage.content_bytes,
            "compressed_bytes": usage.payload_bytes,
        });
        (name.to_owned(), usage)
    };
    let models = summary.models.iter().map(|(name, usage)| entry(name, usage));
    let structures = summary.structures.iter().map(|(name, usage)| entry(name, usage));
    let codebooks = summary.codebooks.iter();
    let codebooks =
        codebooks.map(|book| json!({"id": book.id.to_string(), "detached": book.detached}));
    json!({
        "kind": "frame",
        "version": FRAME_VERSION,
        "frames": summary.frames,
        "blocks": summary.blocks,
        "largest_block": summary.largest_block,
        "reach": summary.reach,
        "checksums": summary.checked_frames == summary.frames,
        "content_bytes": summary.content_bytes,
        "compressed_bytes": summary.compressed_bytes,
        "framing_bytes": summary.framing_bytes(),
        "codebook_bytes": summary.codebook_bytes,
        "codebooks": codebooks.collect::<Vec<_>>(),
        "models": models.collect::<Map<_, _>>(),
        "structures": structures.collect::<Map<_, _>>(),
    })
}

fn write_table(summary: &Summary, out: &mut impl Write) -> io::Result<()> {
    let Summary { frames, blocks, largest_block, content_bytes, compressed_bytes, .. } = *summary;
    let checksums = match summary.checked_frames {
        0 => "none".into(),
        all if all == frames => "CRC-32".into(),
        some => format!("CRC-32 in {some} of the frames"),
    };
    writeln!(out, "frames     {frames}, format version {FRAME_VERSION}")?;
    writeln!(out, "blocks     {blocks}, of up to {largest_block} bytes")?;
    writeln!(out, "checksums  {checksums}")?;
    if summary.reach > 0 {
        writeln!(out, "reach      --long={}", typed_size(summary.reach))?;
    }
    for book in &summary.codebooks {
        let place = if book.detached { "detached" } else { "in the frame" };
        writeln!(out, "codebook   {}, {place}", book.id)?;
    }
    for (structure, usage) in &summary.structures {
        writeln!(out, "structure  {structure}, in {} bytes", usage.content_bytes)?;
    }

    writeln!(
        out,
        "\n{:<20}{:>9}{:>15}{:>15}{:>10}",
        "model", "sections", "content", "compressed", "ratio"
    )?;
    let mut row = |name: &str, sections: Option<u64>, content: Option<u64>, bytes: u64| {
        let ratio = content.map(|content| percent(bytes, content)).unwrap_or_default();
        let [sections, content] =
            [sections, content].map(|n| n.map(|n| n.to_string()).unwrap_or_default());
        let line = format!("{name:<20}{sections:>9}{content:>15}{bytes:>15}{ratio:>10}");
        writeln!(out, "{}", line.trim_end())
    };
    for (name, usage) in &summary.models {
        row(name, Some(usage.sections), Some(usage.content_bytes), usage.payload_bytes)?;
    }
    if summary.codebook_bytes > 0 {
        row("codebook", None, None, summary.codebook_bytes)?;
    }
    row("framing", None, None, summary.framing_bytes())?;
    row("total", None, Some(content_bytes), compressed_bytes)
}

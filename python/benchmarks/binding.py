"""Measures what the binding adds to Rust's time, on the first MiB of each FILE.

Each call is held against its twin in `direct.rs`: that of a warm `Compressor` or `Decompressor`, or
with `--arrow` a batch of the file's lines. The two programs take turns on one core, and the median
of the rounds' ratios counts. Install a release build of this checkout first.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pyarrow as pa
from timing import print_table, seconds

import aifvz

BUFFER_BYTES = 1 << 20
CALLS = 4
"""As in `direct.rs`."""

Calls = dict[str, Callable[[], object]]


def build_program() -> Path:
    package = Path(__file__).parents[1]
    command = ["cargo", "build", "--quiet", "--release", "--example=direct", "--target-dir=target"]
    # So that Cargo does not look for a libpython to link with.
    subprocess.check_call(
        command, cwd=package, env=os.environ | {"PYO3_BUILD_EXTENSION_MODULE": "1"}
    )
    return package / "target/release/examples/direct"


def buffer_costs(program: Path, content: bytes, rounds: int) -> list[float]:
    frame, out = aifvz.compress(content), bytearray(len(content))
    calls: Calls = {
        "compress": lambda: aifvz.compress(content),
        "decompress": lambda: aifvz.decompress(frame),
        "into": lambda: aifvz.decompress(frame, out),
    }
    return costs(program, [content], len(frame), calls, rounds)


def arrow_costs(program: Path, content: bytes, rounds: int) -> list[float]:
    lines = content.split(b"\n")
    column = pa.array(lines)
    book = aifvz.Codebook.train(column[: len(lines) // 4])
    coded = pa.array(book.encode_arrow(column))
    length_bytes = sum(max(1, (len(line).bit_length() + 6) // 7) for line in lines)
    calls: Calls = {
        "encode": lambda: pa.array(book.encode_arrow(column)),
        "decode": lambda: pa.array(book.decode_arrow(coded)),
    }
    bare_size = coded.total_values_length - length_bytes
    return costs(program, [content, book.to_bytes()], bare_size, calls, rounds)


def costs(program: Path, files: list[bytes], size: int, calls: Calls, rounds: int) -> list[float]:
    """The share of time that each of `calls` adds. Rust must code `files` to `size` bytes too."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(files))]
        for path, content in zip(paths, files, strict=True):
            path.write_bytes(content)
        pipe = subprocess.PIPE
        with subprocess.Popen([program, *paths], stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdout
            answers = map(float, rust.stdout)
            if next(answers) != size:
                raise SystemExit("the installed package is not built from this checkout")

            def cost(name: str) -> float:
                ours = min(seconds(calls[name]) for _ in range(CALLS))
                print(name, file=rust.stdin, flush=True)
                return ours / next(answers) - 1

            return [median(cost(name) for _ in range(rounds)) for name in calls]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--arrow", action="store_true", help="time Arrow arrays of the lines")
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--program", type=Path, help="direct.rs, if it is built already")
    args = parser.parse_args()

    program = args.program or build_program()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    measure, headings = buffer_costs, ["`compress`", "`decompress`", "`decompress` into `out`"]
    if args.arrow:
        measure, headings = arrow_costs, ["`encode_arrow`", "`decode_arrow`"]
    rows = {
        path.name: measure(program, path.read_bytes()[:BUFFER_BYTES], args.rounds)
        for path in args.files
        if path.stat().st_size >= BUFFER_BYTES
    }
    columns = list(zip(*rows.values(), strict=True))
    rows |= {"median": [median(it) for it in columns], "worst": [max(it) for it in columns]}
    print_table(
        ["time added", *headings],
        ([name, *(f"{cost:+.1%}" for cost in row)] for name, row in rows.items()),
    )


if __name__ == "__main__":
    main()

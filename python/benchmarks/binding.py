"""Measures what the binding adds to Rust's time, on the first MiB of each FILE.

Each call is held against its twin on a warm `Compressor` or `Decompressor`, in `direct.rs`. The two
programs take turns on one core, and the median of the rounds' ratios counts. Install a release
build of this checkout first.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from timing import print_table, seconds

import aifvz

BUFFER_BYTES = 1 << 20
CALLS = 4
"""As in `direct.rs`."""


def build_program() -> Path:
    package = Path(__file__).parents[1]
    command = ["cargo", "build", "--quiet", "--release", "--example=direct", "--target-dir=target"]
    # So that Cargo does not look for a libpython to link with.
    subprocess.check_call(
        command, cwd=package, env=os.environ | {"PYO3_BUILD_EXTENSION_MODULE": "1"}
    )
    return package / "target/release/examples/direct"


def costs(program: Path, content: bytes, rounds: int) -> list[float]:
    frame, out = aifvz.compress(content), bytearray(len(content))
    calls: dict[str, Callable[[], object]] = {
        "compress": lambda: aifvz.compress(content),
        "decompress": lambda: aifvz.decompress(frame),
        "into": lambda: aifvz.decompress(frame, out),
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "content")).write_bytes(content)
        pipe = subprocess.PIPE
        with subprocess.Popen([program, path], stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdout
            answers = map(float, rust.stdout)
            if next(answers) != len(frame):
                raise SystemExit("the installed package is not built from this checkout")

            def cost(name: str) -> float:
                ours = min(seconds(calls[name]) for _ in range(CALLS))
                print(name, file=rust.stdin, flush=True)
                return ours / next(answers) - 1

            return [median(cost(name) for _ in range(rounds)) for name in calls]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--program", type=Path, help="direct.rs, if it is built already")
    args = parser.parse_args()

    program = args.program or build_program()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rows = {
        path.name: costs(program, path.read_bytes()[:BUFFER_BYTES], args.rounds)
        for path in args.files
        if path.stat().st_size >= BUFFER_BYTES
    }
    columns = list(zip(*rows.values(), strict=True))
    rows |= {"median": [median(it) for it in columns], "worst": [max(it) for it in columns]}
    print_table(
        ["time added", "compress", "decompress", "decompress into `out`"],
        ([name, *(f"{cost:+.1%}" for cost in row)] for name, row in rows.items()),
    )


if __name__ == "__main__":
    main()

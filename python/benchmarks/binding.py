"""Measures what the binding adds to Rust's time, on the first MiB of each FILE.

Rust's time is that of `aifvz bench`, which reuses all its buffers. Python's is taken the same way,
as the best call in half a second, but each call returns new `bytes`, unless it is given `out`.
"""

import argparse
import json
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from timing import print_table, seconds

import aifvz

BUFFER_BYTES = 1 << 20
BUDGET_SECONDS = 0.5


def best_speed(work: Callable[[], object]) -> float:
    """In 10^6 bytes of content a second."""
    deadline, best = time.perf_counter() + BUDGET_SECONDS, seconds(work)
    while time.perf_counter() < deadline:
        best = min(best, seconds(work))
    return BUFFER_BYTES / best / 1e6


def costs(program: str, content: bytes) -> list[float]:
    bench = [program, "bench", "-", "--json", "-T1"]
    rust = json.loads(subprocess.check_output(bench, input=content))
    frame, out = aifvz.compress(content), bytearray(len(content))
    if len(frame) != rust["compressed_bytes"]:
        raise SystemExit(f"{program} is not of the same version as the package")
    return [
        rust["compress_mb_s"] / best_speed(lambda: aifvz.compress(content)) - 1,
        rust["decompress_mb_s"] / best_speed(lambda: aifvz.decompress(frame)) - 1,
        rust["decompress_mb_s"] / best_speed(lambda: aifvz.decompress(frame, out)) - 1,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--program", default="aifvz", help="a release build of the command line")
    args = parser.parse_args()

    rows = {
        path.name: costs(args.program, path.read_bytes()[:BUFFER_BYTES])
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

"""Tables, records and grids: the aifvz binary beside zstd and xz, and beside OpenZL and Blosc2.

The last two are told each file's layout, and keep their best way for each column. Splitting the
file for them is not timed, and headers that they would have to store are not counted.
"""

import argparse
import io
import json
import lzma
import re
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import blosc2
import numpy as np
import openzl.ext as zl
from numpy.typing import NDArray
from timing import print_table, seconds

Column = NDArray[Any] | list[bytes]
Layout = Callable[[bytes], list[Column]]
# Compresses one column, and returns the size and a function that decompresses.
Way = Callable[[], tuple[int, Callable[[], object]]]


def csv(content: bytes) -> list[Column]:
    rows = [line.split(b",") for line in content.splitlines()]
    return [list(column) for column in zip(*rows, strict=True)]


def fastq(content: bytes) -> list[Column]:
    return [content.splitlines()[line::4] for line in range(4)]


def records(fields: str, header: int = 0) -> Layout:
    def split(content: bytes) -> list[Column]:
        table = np.frombuffer(content, np.dtype(fields), offset=header)
        return [table[name].copy() for name in table.dtype.names or ()]

    return split


def array(element: str, header: int = 0) -> Layout:
    return lambda content: [np.frombuffer(content, element, offset=header)]


def npy(content: bytes) -> list[Column]:
    return [np.load(io.BytesIO(content)).ravel()]


LAYOUTS: dict[str, Layout] = {
    "solar-modules.csv": csv,
    "earthquakes.csv": csv,
    "illumina.fastq": fastq,
    "lidar.las": records("<i4,<i4,<i4,<u2,u1,u1,i1,u1,<u2,<f8,<u2,<u2,<u2", header=2038),
    "earthquakes-r48.rec": records("<i8,<f8,<f8,<f4,<f4,<f4,<u2,<u2,<u4,<u4"),
    "ocean-temperature.npy": npy,
    "elevation.npy": npy,
    "mri.npy": npy,
    "mri-w512.u16": array("<u2"),
    "photo.ppm": records("u1,u1,u1", header=15),
    "pgbouncer-times.i64": array("<i8"),
}


@dataclass(frozen=True)
class Score:
    size: int
    compress_seconds: float
    decompress_seconds: float


def best_of(ways: Iterable[Way]) -> Score:
    """The way that is smallest, with its times."""
    (size, decompress), way = min(((way(), way) for way in ways), key=lambda tried: tried[0][0])
    return Score(size, seconds(way), seconds(decompress))


def total(scores: list[Score]) -> Score:
    return Score(
        sum(score.size for score in scores),
        sum(score.compress_seconds for score in scores),
        sum(score.decompress_seconds for score in scores),
    )


def openzl_way(data: tuple[Any, ...], graph: Callable[[zl.Compressor], zl.GraphID]) -> Way:
    """`data` is what an input is made of. The input itself would not keep its arrays alive."""
    compressor = zl.Compressor()
    compressor.select_starting_graph(graph(compressor))

    def compress() -> tuple[int, Callable[[], object]]:
        context = zl.CCtx()
        context.ref_compressor(compressor)
        context.set_parameter(zl.CParam.FormatVersion, zl.MAX_FORMAT_VERSION)
        frame = context.compress([zl.Input(*data)])
        return len(frame), lambda: zl.DCtx().decompress(frame)

    return compress


def openzl_ways(column: Column) -> list[Way]:
    """The generic graph, and the standard ones for the column's type."""
    generic, field_lz = zl.graphs.Compress(), zl.graphs.FieldLz()
    if isinstance(column, list):
        joined = np.frombuffer(b"".join(column), np.uint8)
        lengths = np.array([len(cell) for cell in column], np.uint32)
        strings = (zl.Type.String, joined, lengths)
        lines = (zl.Type.Serial, np.frombuffer(b"\n".join(column), np.uint8))
        tokenize = zl.nodes.Tokenize(type=zl.Type.String)
        return [
            openzl_way(strings, generic),
            openzl_way(strings, lambda c: tokenize(c, generic, generic)),
            openzl_way(lines, generic),
            openzl_way(lines, zl.graphs.Entropy()),
        ]
    numbers = (zl.Type.Numeric, column.view(f"u{column.itemsize}"))
    tokenize = zl.nodes.Tokenize(type=zl.Type.Numeric, sort=True)

    def delta(compressor: zl.Compressor) -> zl.GraphID:
        return zl.nodes.DeltaInt()(compressor, field_lz)

    return [
        openzl_way(numbers, generic),
        openzl_way(numbers, field_lz),
        openzl_way(numbers, delta),
        openzl_way(numbers, lambda c: tokenize(c, delta(c), delta(c))),
        openzl_way(numbers, lambda c: tokenize(c, delta(c), field_lz)),
    ]


def blosc2_ways(column: Column) -> list[Way]:
    """zstd at Blosc2's default level, behind each of its filters for numbers."""
    is_text = isinstance(column, list)
    data = b"\n".join(column) if isinstance(column, list) else column.tobytes()
    width = 1 if isinstance(column, list) else column.itemsize

    def way(*filters: blosc2.Filter) -> Way:
        settings = blosc2.CParams(
            typesize=width, nthreads=1, filters=list(filters), filters_meta=[0] * len(filters)
        )

        def compress() -> tuple[int, Callable[[], object]]:
            chunk = blosc2.compress2(data, cparams=settings)
            return len(chunk), lambda: blosc2.decompress2(chunk, nthreads=1)

        return compress

    kinds = blosc2.Filter
    shuffles = [way(kinds.SHUFFLE), way(kinds.BITSHUFFLE), way(kinds.SHUFFLE, kinds.BYTEDELTA)]
    return [way(kinds.NOFILTER), *([] if is_text else shuffles)]


def xz(content: bytes) -> Score:
    frames: list[bytes] = []
    compress_seconds = seconds(lambda: frames.append(lzma.compress(content, preset=6)))
    return Score(len(frames[0]), compress_seconds, seconds(lambda: lzma.decompress(frames[0])))


def race(binary: Path, path: Path, rounds: int) -> tuple[Score, Score]:
    """aifvz and zstd -3, each by its own benchmark in memory: the best of some turns."""
    ours, theirs = [], []
    for _ in range(rounds):
        report = json.loads(subprocess.check_output([binary, "bench", "-T1", "--json", path]))
        ours.append(
            [report[key] for key in ("compressed_bytes", "compress_mb_s", "decompress_mb_s")]
        )
        line = subprocess.check_output(["zstd", "-q", "-fb3", "-i1", path], text=True)
        [figures] = re.findall(r"(\d+) \(.*\) +([\d.]+) MB/s +([\d.]+) MB/s", line)
        theirs.append([float(figure) for figure in figures])

    def best(runs: list[list[float]]) -> Score:
        size, compress, decompress = map(max, zip(*runs, strict=True))
        megabytes = path.stat().st_size / 1e6
        return Score(int(size), megabytes / compress, megabytes / decompress)

    return best(ours), best(theirs)


def measure(binary: Path, path: Path, rounds: int) -> dict[str, Score]:
    content = path.read_bytes()
    columns = LAYOUTS[path.name](content)
    ours, zstd = race(binary, path, rounds)
    return {
        "aifvz": ours,
        "zstd -3": zstd,
        "xz -6": xz(content),
        "OpenZL": total([best_of(openzl_ways(column)) for column in columns]),
        "Blosc2": total([best_of(blosc2_ways(column)) for column in columns]),
    }


def print_ratios(results: dict[str, dict[str, Score]], peers: list[str], figure: str) -> None:
    """Our size over each peer's, or our speed."""

    def ratio(scores: dict[str, Score], peer: str) -> float:
        quotient = float(getattr(scores["aifvz"], figure) / getattr(scores[peer], figure))
        return quotient if figure == "size" else 1 / quotient

    rows = {
        f"`{name}`": [ratio(scores, peer) for peer in peers] for name, scores in results.items()
    }
    rows["geometric mean"] = [geometric_mean(column) for column in zip(*rows.values(), strict=True)]
    print_table(
        [figure.replace("_seconds", " speed") + " over", *peers],
        ([name, *(f"{value:.2f}" for value in ratios)] for name, ratios in rows.items()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the aifvz binary")
    parser.add_argument("folder", type=Path, help=f"holds {', '.join(LAYOUTS)}")
    parser.add_argument("--only", default="", help="only the files whose names match this pattern")
    parser.add_argument("--rounds", type=int, default=3, help="turns for aifvz and zstd")
    args = parser.parse_args()
    names = [name for name in LAYOUTS if re.search(args.only, name)]
    if not names:
        parser.error(f"no file's name matches {args.only}")
    results = {name: measure(args.binary, args.folder / name, args.rounds) for name in names}

    coders = list(results[names[0]])
    sizes = ([f"`{name}`", *(str(s.size) for s in row.values())] for name, row in results.items())
    print_table(["bytes", *coders], sizes)
    for figure in ("size", "compress_seconds", "decompress_seconds"):
        print_ratios(results, coders[1:], figure)


if __name__ == "__main__":
    main()

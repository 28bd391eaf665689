"""Stores the files of numbers in FOLDERs as Zarr arrays, with aifvz and with its peers.

Each array is written to memory and read back, through Zarr, on one thread. The codecs take turns,
and the best round counts.
"""

import argparse
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numcodecs
import numcodecs.pcodec
import zarr
from arrays import Array, arrays_in
from timing import print_table, seconds
from zarr.codecs import BloscCodec
from zarr.codecs.numcodecs import PCodec

from aifvz.zarr import Aifvz

CHUNK_BYTES = 1 << 20


class PCodecForAllTypes(numcodecs.pcodec.PCodec):  # type: ignore[misc]  # numcodecs ships no types.
    """pcodec takes 8-bit numbers only when asked to, and numcodecs has no way to ask."""

    def _get_chunk_config(self) -> Any:
        config = super()._get_chunk_config()
        config.enable_8_bit = True
        return config


@dataclass
class Result:
    """For one array and one codec. Speeds are in 10^6 bytes of content a second."""

    size: float = 0
    write: float = 0
    read: float = 0


def contenders(level: int) -> dict[str, dict[str, Any]]:
    return {
        "aifvz": {"compressors": Aifvz(level)},
        "default (zstd)": {},
        "Blosc": {"compressors": BloscCodec(cname="zstd", shuffle="shuffle")},
        "pcodec": {"serializer": PCodec(), "compressors": None},
    }


def chunk_shape(values: Array) -> tuple[int, ...]:
    """Equal parts of the first axis, of at most about `CHUNK_BYTES`."""
    return (math.ceil(len(values) / math.ceil(values.nbytes / CHUNK_BYTES)), *values.shape[1:])


def run_round(values: Array, codecs: dict[str, Any], result: Result) -> None:
    store: dict[str, Any] = {}
    chunks = chunk_shape(values)
    array = zarr.create_array(
        store, shape=values.shape, dtype=values.dtype, chunks=chunks, **codecs
    )
    restored: list[Any] = []
    write = seconds(lambda: array.__setitem__(..., values))
    read = seconds(lambda: restored.append(array[...]))
    if restored[0].tobytes() != values.tobytes():
        raise SystemExit(f"the round trip changed the values, with {codecs}")
    result.size = (
        sum(len(data) for key, data in store.items() if key != "zarr.json") / values.nbytes
    )
    result.write = max(result.write, values.nbytes / write / 1e6)
    result.read = max(result.read, values.nbytes / read / 1e6)


def report(results: dict[str, dict[str, Result]]) -> None:
    _, *peers = codecs = list(next(iter(results.values())))
    for figure, style in [("size", ".3f"), ("write", ".0f"), ("read", ".0f")]:
        columns = {
            codec: [getattr(row[codec], figure) for row in results.values()] for codec in codecs
        }
        lines = [
            [name, *(format(getattr(row[codec], figure), style) for codec in codecs)]
            for name, row in results.items()
        ]
        lines += [
            ["geometric mean", *(format(geometric_mean(it), style) for it in columns.values())]
        ]
        worst = max if figure == "size" else min
        ratios = [
            [a / b for a, b in zip(columns["aifvz"], columns[peer], strict=True)] for peer in peers
        ]
        summaries: dict[str, Any] = {"mean": geometric_mean, "median": median, "worst": worst}
        for name, summary in summaries.items():
            lines += [[f"aifvz over it, {name}", "", *(f"{summary(it):.2f}" for it in ratios)]]
        print_table([figure, *codecs], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--level", type=int, default=Aifvz().level)
    args = parser.parse_args()

    warnings.filterwarnings("ignore", "Numcodecs codecs are not in the Zarr version 3")
    numcodecs.register_codec(PCodecForAllTypes)
    numcodecs.blosc.use_threads = False
    zarr.config.set({"async.concurrency": 1, "threading.max_workers": 1})

    results: dict[str, dict[str, Result]] = {}
    for name, values in arrays_in(args.folders):
        results[name] = {codec: Result() for codec in contenders(args.level)}
        for _ in range(args.rounds):
            for codec, codecs in contenders(args.level).items():
                run_round(values, codecs, results[name][codec])
    if not results:
        raise SystemExit("the folders hold no files of numbers")
    report(results)


if __name__ == "__main__":
    main()

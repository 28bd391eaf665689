"""What the benchmarks share: a clock and a table."""

import time
from collections.abc import Callable, Iterable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def print_table(headings: list[str], rows: Iterable[list[str]]) -> None:
    """As Markdown, with all but the first column to the right."""
    print()
    for row in [headings, ["---"] + ["---:"] * (len(headings) - 1), *rows]:
        print("|", " | ".join(row), "|")

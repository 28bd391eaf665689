"""Sizes of logs beside CLP's intermediate form:  logs.py AIFVZ FOLDER...

CLP's Python package writes each line as a template and its variables, for zstd to compress. It is
told nothing of time stamps here, as aifvz is not. Needs `pip install clp-ffi-py zstandard`.
"""

import statistics
import subprocess
import sys
from pathlib import Path

import zstandard
from clp_ffi_py.ir import FourByteSerializer


def main(aifvz: str, *folders: str) -> None:
    print("| file | aifvz | CLP and zstd -3 | ratio |\n| --- | ---: | ---: | ---: |")
    ratios = []
    for path in sorted(path for folder in folders for path in Path(folder).glob("*.log")):
        content = path.read_bytes()
        lines = content.splitlines(keepends=True)
        stream = b"".join(FourByteSerializer.serialize_message(line) for line in lines)
        theirs = len(zstandard.compress(stream, 3))
        ours = len(subprocess.run([aifvz], input=content, capture_output=True, check=True).stdout)
        ratios.append(ours / theirs)
        print(f"| `{path.name}` | {ours:,} | {theirs:,} | {ours / theirs:.2f} |")
    print(f"| geometric mean | | | {statistics.geometric_mean(ratios):.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])

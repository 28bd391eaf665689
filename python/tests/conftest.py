"""Seeded data, and ways to run things outside the tests' process."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def examples():
    """The blocks of Python on a page of the documentation."""
    block = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return lambda page: block.findall((ROOT / page).read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def lines():
    rng = np.random.default_rng(1)
    pages = ["/", "/index.html", "/search?q=forest", "/café"]
    return [f"GET {rng.choice(pages)} status=200 bytes={rng.integers(9999)}\n" for _ in range(5000)]


@pytest.fixture(scope="session")
def text(lines):
    return "".join(lines).encode()


@pytest.fixture(scope="session")
def walk():
    """Three channels that wander."""
    steps = np.random.default_rng(2).integers(-20, 21, size=(40_000, 3))
    return (steps.cumsum(axis=0) + np.array([0, 10**6, -(10**8)])).astype("<i4")


@pytest.fixture(scope="session")
def cli():
    """Runs the command line on some bytes: `$AIFVZ`, or else this checkout's."""
    cargo = ["cargo", "run", "--quiet", "--manifest-path", ROOT / "Cargo.toml", "--"]
    program = [os.environ["AIFVZ"]] if "AIFVZ" in os.environ else cargo
    return lambda *args, data=b"": subprocess.check_output([*program, *args], input=data)


@pytest.fixture
def python(tmp_path):
    """Runs a program in a new interpreter, in the test's folder, and returns what it prints."""
    return lambda program: subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, text=True
    )

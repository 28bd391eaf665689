"""The examples in the README and the manual run. `test_dask.py` has the one for a cluster."""

import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "python/README.md"])
def test_the_examples_run(examples, python, page):
    blocks = [block for block in examples(page) if "Client(" not in block]
    assert blocks
    python("\n".join(blocks))

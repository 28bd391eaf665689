"""Ctrl-C during long calls.

Python runs a signal's handler between its own instructions, or when a native call asks it to. So a
handler that runs many times during one call shows that the call asks, without any measured time.
"""

import io
import signal

import numpy as np
import pytest

import aifvz

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signals")


class Interrupt(BaseException):
    pass


def interrupt(call, *, after):
    """Runs `call` under a rain of signals, and raises from the handler's run number `after`."""
    runs = iter(range(1, after + 1))

    def handle(*_):
        if next(runs, None) == after:
            raise Interrupt

    previous = signal.signal(signal.SIGPROF, handle)
    signal.setitimer(signal.ITIMER_PROF, 0.002, 0.002)
    try:
        with pytest.raises(Interrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


@pytest.fixture(scope="module")
def digits():
    return np.random.default_rng(3).integers(48, 58, 1 << 20, "u1").tobytes()


@pytest.mark.parametrize(("level", "mebibytes"), [(1, 160), (7, 8)])
def test_compress_stops(digits, level, mebibytes):
    content = digits * mebibytes
    interrupt(lambda: aifvz.compress(content, level), after=4)


def test_train_stops(digits):
    samples = [digits[start : start + 1000] for start in range(0, len(digits), 1000)]
    interrupt(lambda: aifvz.Codebook.train(samples), after=4)


def test_an_interrupted_write_leaves_a_sound_frame(digits):
    content, sink = digits * 100, io.BytesIO()
    with aifvz.open(sink, "w") as file:
        interrupt(lambda: file.write(content), after=3)
        size = file.tell()
    assert 0 < size < len(content)
    assert aifvz.decompress(sink.getvalue()) == content[:size]


@pytest.mark.parametrize(("level", "copies", "threads"), [(4, 200, 1), (7, 7, 2)])
def test_a_frame_made_in_steps_is_the_command_lines(cli, text, level, copies, threads):
    content = text * copies
    assert aifvz.compress(content, level, threads=threads) == cli(f"-{level}", data=content)

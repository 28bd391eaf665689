"""Settings that every way of coding frames takes."""

import io

import numpy as np
import pytest

import aifvz


def through_a_file(frames, **options):
    return aifvz.open(io.BytesIO(frames), **options).read()


def after_a_seek(frames, **options):
    file = aifvz.open(io.BytesIO(frames), **options)
    file.seek(0, io.SEEK_END)
    file.seek(0)
    return file.read()


def frame_by_frame(frames, **options):
    decoder = aifvz.decompressobj(**options)
    content = decoder.decompress(frames) + decoder.flush()
    return content + (decoder.unused_data and frame_by_frame(decoder.unused_data, **options))


DECODERS = [aifvz.decompress, through_a_file, after_a_seek, frame_by_frame]


@pytest.mark.parametrize("decode", DECODERS)
def test_each_frame_finds_its_codebook(lines, text, decode):
    old, new, other = (aifvz.Codebook.train(lines[start:][:30]) for start in [0, 30, 60])
    frames = aifvz.compress(text[:100], codebook=old, detached=True)
    frames += aifvz.compress(text[100:200], codebook=new, detached=True)
    assert decode(frames, codebook=[new, other, old]) == text[:200]
    assert decode(frames, codebook={old, new}) == text[:200]
    with pytest.raises(aifvz.Error, match=f"needs codebook {new.id}.*{other.id}"):
        decode(frames, codebook=(old, other))
    with pytest.raises(TypeError, match="codebook"):
        decode(frames, codebook="book.aifvb")


@pytest.fixture(scope="module")
def far_repeat():
    """The same noise twice, further apart than a frame reaches by default."""
    noise = np.random.default_rng(4).bytes(200_000)
    return noise + bytes(8 << 20) + noise


def test_long_finds_far_repeats(far_repeat):
    frame, sink = aifvz.compress(far_repeat, long=True), io.BytesIO()
    assert len(frame) < 0.6 * len(aifvz.compress(far_repeat))
    assert frame == aifvz.compress(far_repeat, long=128 << 20)
    assert aifvz.decompress(frame) == far_repeat

    with aifvz.open(sink, "w", long=True) as file:
        file.write(far_repeat)
    encoder = aifvz.compressobj(long=True)
    assert sink.getvalue() == encoder.compress(far_repeat) + encoder.flush() == frame
    with pytest.raises(ValueError, match=str(1 << 32)):
        aifvz.compress(b"", long=1 << 32)


@pytest.mark.parametrize("decode", DECODERS)
def test_a_longer_reach_must_be_allowed(far_repeat, decode):
    frame = aifvz.compress(far_repeat, long=1 << 30)
    with pytest.raises(aifvz.Error, match=f"long={1 << 30}"):
        decode(frame)
    assert decode(frame, long=1 << 30) == far_repeat


def test_a_file_with_a_long_reach_can_be_appended_to(tmp_path):
    for _ in range(2):
        with aifvz.open(tmp_path / "log", "a", long=1 << 30) as file:
            file.write(b"line")
    assert aifvz.decompress((tmp_path / "log").read_bytes(), long=1 << 30) == b"lineline"

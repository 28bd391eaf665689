"""`compressobj` and `decompressobj`, beside `zlib`'s."""

import zlib

import pytest

import aifvz


def pieces(data, size):
    return (data[start : start + size] for start in range(0, len(data), size))


@pytest.mark.parametrize("size", [1, 1000, 10**6])
def test_pieces_of_any_size_make_the_same_frame(text, size):
    content, options = text[: size * 3000], {"level": 2, "block_size": 700}
    encoder, decoder = aifvz.compressobj(**options), aifvz.decompressobj()
    frame = b"".join(map(encoder.compress, pieces(content, size))) + encoder.flush()
    assert frame == aifvz.compress(content, **options)
    assert b"".join(map(decoder.decompress, pieces(frame, size))) == content
    assert decoder.eof


def test_they_do_what_zlibs_do(text):
    def story(module):
        encoder, decoder = module.compressobj(), module.decompressobj()
        for mode in [zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH]:
            piece = encoder.compress(b"line\n") + encoder.flush(zlib.Z_NO_FLUSH)
            yield decoder.decompress(piece + encoder.flush(mode)), decoder.eof
        data = encoder.compress(text) + encoder.flush() + b"after"
        while not decoder.eof:
            yield decoder.decompress(data, max_length=70_001)
            data = decoder.unconsumed_tail
        yield decoder.unused_data

        decoder = module.decompressobj()
        yield decoder.decompress(module.compress(text), 5), decoder.flush(), decoder.eof
        decoder = module.decompressobj()
        yield decoder.decompress(module.compress(b"") + b"one"), decoder.decompress(b"two")
        yield decoder.unused_data, decoder.unconsumed_tail

    assert list(story(aifvz)) == list(story(zlib))


def test_threads_give_all_the_content_by_the_end(text):
    content, options = text * 10, {"threads": 2, "block_size": 256 << 10}
    encoder, decoder = aifvz.compressobj(**options), aifvz.decompressobj(threads=2)
    frame = encoder.compress(content) + encoder.flush()
    assert b"".join(map(decoder.decompress, pieces(frame, 5000))) == content


def test_errors_name_the_cause(text):
    frame, encoder = aifvz.compress(text), aifvz.compressobj()
    with pytest.raises(ValueError, match="flush mode"):
        encoder.flush(9)
    assert encoder.flush() == aifvz.compress(b"")
    with pytest.raises(aifvz.Error, match="finished"):
        encoder.compress(b"more")

    cut = aifvz.decompressobj()
    assert cut.decompress(frame[:-1]) == text
    with pytest.raises(aifvz.TruncatedError):
        cut.flush()
    with pytest.raises(aifvz.Error, match="not an aifvz frame"):
        aifvz.decompressobj().decompress(text)
    with pytest.raises(aifvz.OutputTooLargeError):
        aifvz.decompressobj(max_output=1000).decompress(frame)
    with pytest.raises(ValueError, match="negative"):
        aifvz.decompressobj().decompress(frame, -1)

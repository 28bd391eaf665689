"""`open` over files that are cut, padded, shared, or seek in their own way."""

import gc
import gzip
import io
import mmap
import os
import tarfile
import weakref
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import aifvz


class Pipe(io.RawIOBase):
    def __init__(self, data):
        self.readinto = io.BytesIO(data).readinto

    def readable(self):
        return True


class SeekReturnsNothing(io.BytesIO):
    def seek(self, *arguments):
        super().seek(*arguments)


class SeekTakesNoWhence(io.BytesIO):
    def seek(self, offset):
        return super().seek(offset)


class SeekFails(io.BytesIO):
    def seek(self, *arguments):
        raise OSError("no seeking after all")


def mapped(data):
    file = mmap.mmap(-1, len(data))
    file[:] = data
    return file


def over_a_pipe(module):
    return lambda data: module.open(Pipe(module.compress(data, 1)))


def streamed_member(data):
    member = tarfile.TarInfo("member")
    member.size = len(data)
    archive = tarfile.open(fileobj=Pipe(member.tobuf() + data), mode="r|")  # noqa: SIM115
    return archive.extractfile(archive.next())


@pytest.fixture(scope="module")
def content(text):
    """More than any buffer between the caller and the file holds."""
    return text * 4


@pytest.mark.parametrize("wrap", [io.BytesIO, SeekReturnsNothing, SeekTakesNoWhence, mapped])
def test_it_seeks_as_gzip_does(content, wrap):
    def story(module):
        file = module.open(wrap(module.compress(content, 1)))
        yield file.seek(500_000), file.read(size=5), file.seek(offset=9), file.readline(size=3)
        yield file.seek(-5, whence=io.SEEK_END), file.read1(size=1), file.peek(n=1)[:1]
        for whence in [io.SEEK_SET, io.SEEK_CUR, io.SEEK_END]:
            yield file.seek(-(10**7), whence), file.read(5)
        yield file.rewind(), file.read(5)

    assert list(story(aifvz)) == list(story(gzip))


@pytest.mark.parametrize(
    "wrap", [Pipe, SeekFails, over_a_pipe(gzip), over_a_pipe(aifvz), streamed_member]
)
def test_it_seeks_forwards_over_anything(content, wrap):
    file = aifvz.open(wrap(aifvz.compress(content)))
    assert (file.seek(500_000), file.read(5)) == (500_000, content[500_000:500_005])
    assert file.seek(0, io.SEEK_END) == len(content)


def test_zipfile_may_look_before_the_start():
    assert not zipfile.is_zipfile(aifvz.open(io.BytesIO(aifvz.compress(b"hello"))))


@pytest.mark.parametrize("mode", "rw")
@pytest.mark.parametrize("whence", [-1, 3, 7])
def test_a_wrong_whence_is_refused(mode, whence):
    with pytest.raises(ValueError, match="whence"):
        aifvz.open(io.BytesIO(aifvz.compress(b"hello")), mode).seek(1, whence)


def test_a_cut_file_has_no_end_but_keeps_its_start(content):
    frame = aifvz.compress(content, block_size=50_000)
    file = aifvz.open(io.BytesIO(frame[: len(frame) // 2]))
    for target in [(0, io.SEEK_END), (-10, io.SEEK_END), (len(content) - 1,)]:
        with pytest.raises(aifvz.TruncatedError):
            file.seek(*target)
    assert (file.seek(1000), file.read(5)) == (1000, content[1000:1005])


@pytest.mark.parametrize("frames", [1, 500])
@pytest.mark.parametrize(
    "spoil", [lambda it: it + bytes(20), lambda it: it[:-3], lambda it: it + b"junk", gzip.compress]
)
def test_nothing_is_appended_where_no_reader_would_find_it(tmp_path, frames, spoil):
    path, sound = tmp_path / "log", aifvz.compress(b"one") * frames
    path.write_bytes(spoilt := spoil(sound))
    with pytest.raises(aifvz.Error, match=r"cannot append to .*log"):
        aifvz.open(path, "a")
    assert path.read_bytes() == spoilt

    path.write_bytes(sound)
    with aifvz.open(path, "a") as file:
        file.write(b"two")
    assert aifvz.decompress(path.read_bytes()) == b"one" * frames + b"two"


def test_appending_starts_a_missing_or_empty_file(tmp_path):
    (tmp_path / "empty").touch()
    for path in [tmp_path / "missing", tmp_path / "empty"]:
        with aifvz.open(path, "a") as file:
            file.write(b"one")
        assert path.read_bytes() == aifvz.compress(b"one")
    aifvz.open(os.devnull, "a").close()


def test_threads_may_share_a_writer(text):
    sink, piece = io.BytesIO(), text * 8
    with aifvz.open(sink, "w", 1) as file, ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: (file.write(piece), file.flush()), range(12)))
        assert file.tell() == 12 * len(piece)
    assert aifvz.decompress(sink.getvalue()) == piece * 12


def test_a_piece_that_the_file_refused_is_offered_again(text):
    class FullOnce(io.BytesIO):
        is_full = True

        def write(self, piece):
            if self.is_full:
                self.is_full = False
                raise OSError("no space")
            return super().write(piece)

    with aifvz.open(sink := FullOnce(), "w") as file, pytest.raises(OSError, match="no space"):
        file.write(text)
    assert aifvz.decompress(sink.getvalue()) == text


@pytest.mark.parametrize("mode", "rw")
def test_a_cycle_through_the_file_is_collected(mode):
    file = SeekReturnsNothing(aifvz.compress(b"hello"))
    file.close = bool  # The collector may close it before the writer.
    file.user, alive = aifvz.open(file, mode), weakref.ref(file)
    file.user.seek(0, io.SEEK_END)
    del file
    gc.collect()
    assert alive() is None

"""`open`, beside `gzip.open`."""

import gzip
import io
import os
import tarfile

import numpy as np
import pandas as pd
import pytest

import aifvz


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.aifvz"


def test_the_file_is_the_command_lines(cli, path, text):
    with aifvz.open(path, "wb", compresslevel=6) as file:
        assert file.write(text[:10]) + file.write(memoryview(text)[10:]) == len(text)
    assert path.read_bytes() == cli("-6", data=text)


def test_it_does_what_gzip_does(tmp_path, text):
    def story(module):
        path = tmp_path / module.__name__
        with module.open(path, "x") as file:
            yield file.write(text), file.write(np.arange(6).reshape(2, 3)), file.tell()
            yield file.seek(len(text) + 100), file.readable(), file.writable(), file.seekable()
        with module.open(os.fsencode(path), "ab") as file:
            file.writelines([b"\nmore\n", b"no end"])
        with module.open(str(path)) as file:
            yield file.read(5), file.readline(), file.readline(3), next(file), file.tell()
            yield file.peek(1)[:1], file.read1(2), file.readinto(bytearray(9))
            yield file.seek(150_000), file.read(9), file.seek(-99, io.SEEK_CUR), file.read(9)
            yield file.seek(-8, io.SEEK_END), file.readlines(), file.read(), file.seek(10**9)
            yield file.seek(0), list(file), file.name == str(path), file.fileno() > 2
        yield file.closed
        with module.open(path, "wt", encoding="utf-16", newline="\r\n") as file:
            yield file.write("né\nà\n")
        with module.open(path, "at", encoding="utf-16-le") as file:
            print("fin", file=file)
        with module.open(path, "rt", encoding="utf-16") as file:
            first, place = file.readline(), file.tell()
            yield first, list(file), file.seek(place), file.read()

    assert list(story(aifvz)) == list(story(gzip))


def test_misuse_is_refused_and_empties_nothing(path):
    with aifvz.open(path, "w") as writing, pytest.raises(io.UnsupportedOperation):
        writing.read()
    with aifvz.open(path) as reading, pytest.raises(io.UnsupportedOperation):
        reading.write(b"")
    with pytest.raises(ValueError, match="closed file"):
        reading.read()
    with pytest.raises(FileExistsError):
        aifvz.open(path, "x")
    with pytest.raises(TypeError, match="a path or a file"):
        aifvz.open(5)
    for mode, options in [
        ("rw", {}),
        ("wbt", {}),
        ("w", {"encoding": "ascii"}),
        ("w", {"level": 0}),
    ]:
        with pytest.raises(ValueError, match=r"mode|level"):
            aifvz.open(path, mode, **options)
    assert path.read_bytes() == aifvz.compress(b"")


def test_a_given_file_is_used_from_where_it_stands_and_left_open(text):
    file = io.BytesIO(b"header")
    file.seek(6)
    with aifvz.open(file, "w", block_size=1000) as writing:
        writing.write(text)
    file.seek(6)
    with aifvz.open(file) as reading:
        assert (reading.seek(150_000), reading.read()) == (150_000, text[150_000:])
    assert not file.closed


def test_seeking_decodes_only_what_it_needs(text):
    frame = bytearray(aifvz.compress(text, block_size=1000))
    frame[100] ^= 1
    with aifvz.open(io.BytesIO(frame)) as file:
        file.seek(100_000)
        assert file.read(5000) == text[100_000:105_000]
        file.seek(0)
        with pytest.raises(aifvz.Error, match="block 0"):
            file.read(1)


def test_a_flushed_line_crosses_a_pipe_at_once(text):
    source, sink = os.pipe()
    with open(source, "rb") as source, open(sink, "wb") as sink:
        reading, writing = aifvz.open(source), aifvz.open(sink, "w")
        writing.write(b"first\n")
        writing.flush()
        assert reading.readline() == b"first\n"
        writing.write(text[:9000])
        writing.close()
        sink.close()
        assert (reading.seek(8006), reading.read()) == (8006, text[8000:9000])
        with pytest.raises(io.UnsupportedOperation, match="forwards"):
            reading.seek(0)


def test_bad_files_and_limits_raise(text):
    frame = aifvz.compress(text, block_size=1000)
    assert aifvz.open(io.BytesIO(frame + bytes(500))).read() == text
    with pytest.raises(EOFError, match="truncated"):
        aifvz.open(io.BytesIO(frame[:-1])).read()
    with pytest.raises(OSError, match="gzip"):
        aifvz.open(io.BytesIO(gzip.compress(text))).read()
    with pytest.raises(aifvz.OutputTooLargeError):
        aifvz.open(io.BytesIO(frame), max_output=5000).read()


def test_an_exception_of_the_file_comes_through():
    class Failing(io.BytesIO):
        def read(self, _):
            raise KeyError("the file's own")

    with pytest.raises(KeyError, match="the file's own"):
        aifvz.open(Failing()).read()


def test_an_unbuffered_file_may_take_little_at_a_time(text):
    class Slow(io.RawIOBase):
        taken = b""

        def write(self, piece):
            self.taken += piece[:1000]
            return len(piece[:1000])

    with aifvz.open(slow := Slow(), "w") as file:
        file.write(text)
    assert aifvz.decompress(slow.taken) == text


@pytest.mark.parametrize("mode", "bt")
def test_pandas_works_on_it(path, walk, mode):
    table = pd.DataFrame(walk[:5000].astype("i8"), columns=["x", "y", "z"])
    with aifvz.open(path, "w" + mode) as file:
        table.to_csv(file, index=False)
    with aifvz.open(path, "r" + mode) as file:
        pd.testing.assert_frame_equal(pd.read_csv(file), table)


def test_numpy_works_on_it(path, walk):
    with aifvz.open(path, "w") as file:
        np.save(file, walk)
    with aifvz.open(path) as file:
        np.testing.assert_array_equal(np.load(file), walk)


@pytest.mark.parametrize("mode", ["r", "r|"])
def test_tarfile_works_on_it(path, text, mode):
    members = {"a": text, "b": b"", "c": text[::-1]}
    with aifvz.open(path, "w") as file, tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    with aifvz.open(path) as file, tarfile.open(fileobj=file, mode=mode) as archive:
        order = reversed(archive.getmembers()) if mode == "r" else archive
        assert {it.name: archive.extractfile(it).read() for it in order} == members

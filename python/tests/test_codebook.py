"""`Codebook`."""

import io
import pickle

import pytest

import aifvz


@pytest.fixture(scope="module", params=["auto", None])
def book(lines, request):
    return aifvz.Codebook.train(lines[:2000], contexts=request.param)


def test_training_is_the_command_lines(cli, lines, tmp_path):
    book = aifvz.Codebook.train(lines, contexts=20, max_tables=64 << 10)
    options = ["--lines", "--contexts=20", "--max-tables=64K", "-o", tmp_path / "book"]
    cli("train", "-", *options, data="".join(lines).encode())
    assert book == aifvz.Codebook.load(tmp_path / "book")
    assert book == aifvz.Codebook.train(map(str.encode, lines), contexts=20, max_tables=64 << 10)
    assert 0 < book.contexts <= 20
    for wrong in [{"contexts": 0}, {"contexts": "all"}, {"contexts": None, "max_tables": 9999}]:
        with pytest.raises(ValueError, match="contexts"):
            aifvz.Codebook.train(lines, **wrong)


@pytest.mark.parametrize("samples", [[], [""], ["a"]])
def test_few_samples_give_a_usable_codebook(samples):
    book = aifvz.Codebook.train(samples)
    assert book.decode(book.encode("anything")) == b"anything"


def test_messages_shrink_and_come_back(book, lines):
    unseen = lines[2000:]
    coded = book.encode_batch(unseen)
    assert coded == [book.encode(line) for line in unseen]
    assert book.decode_batch(coded) == [line.encode() for line in unseen]
    assert sum(map(len, coded)) < (0.25 if book.contexts else 0.8) * sum(map(len, unseen))


def test_any_bytes_are_a_message(book):
    messages = [b"", b"\0", bytes(range(256)) * 9, bytearray(b"buffer"), memoryview(b"view")]
    coded = book.encode_batch(iter(messages))
    assert book.decode_batch(coded) == [book.decode(one) for one in coded] == messages
    assert book.encode_batch([]) == book.decode_batch([]) == []


def test_it_is_saved_loaded_and_pickled(book, tmp_path):
    book.save(tmp_path / "book.aifvb")
    copies = [aifvz.Codebook.load(tmp_path / "book.aifvb"), aifvz.Codebook(book.to_bytes())]
    copies += [pickle.loads(pickle.dumps(book))]
    assert {book, *copies} == {book}
    assert book != aifvz.Codebook.train(["other"])
    with pytest.raises(FileNotFoundError, match="missing"):
        aifvz.Codebook.load(tmp_path / "missing")
    with pytest.raises(aifvz.Error, match="codebook"):
        aifvz.Codebook(b"something else")


def test_frames_use_it_as_the_command_line_does(book, cli, text, tmp_path):
    book.save(path := tmp_path / "book.aifvb")
    frame = aifvz.compress(text, codebook=book, detached=True)
    assert frame == cli("--codebook", path, "--detached", data=text)
    assert aifvz.decompress(frame, codebook=book) == text
    assert aifvz.open(io.BytesIO(frame), codebook=book).read() == text
    with pytest.raises(aifvz.Error, match=f"needs codebook {book.id}"):
        aifvz.decompress(frame)


def test_errors_name_the_cause_and_the_message(book, lines):
    coded = book.encode(lines[0])
    for data, kind, cause in [
        (b"", aifvz.TruncatedError, "cut short"),
        (coded[:2], aifvz.TruncatedError, "cut short"),
        (b"\xff" * 20, aifvz.Error, "length"),
    ]:
        with pytest.raises(kind, match=cause):
            book.decode(data)
        with pytest.raises(kind, match=f"message 1: .*{cause}"):
            book.decode_batch([coded, data])
    with pytest.raises(aifvz.Error, match="bytes follow"):
        book.decode(coded + b"\0")
    with pytest.raises(TypeError, match="a list of messages"):
        book.encode_batch("one")


def test_max_output_limits_a_message_and_a_batch(book):
    coded = book.encode(b"GET /")
    assert book.decode_batch([coded], max_output=5) == [book.decode(coded, max_output=5)]
    with pytest.raises(aifvz.OutputTooLargeError):
        book.decode(coded, max_output=4)
    with pytest.raises(aifvz.OutputTooLargeError):
        book.decode_batch([coded, coded], max_output=9)

import unicodedata

import pytest

from maintgym.base.errors import InputError, TooLargeError
from maintgym.files.text import read_text

WESTERN = "name,time\nGehäuse größer 5€,12\n"


def read(tmp_path, data, limit=10_000):
    (tmp_path / "f.txt").write_bytes(data)
    return read_text(tmp_path / "f.txt", limit_bytes=limit)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    assert read(tmp_path, WESTERN.replace("\n", line_end).encode(encoding)) == WESTERN


def test_a_stray_legacy_byte_leaves_the_utf8_around_it_intact(tmp_path):
    assert read(tmp_path, "Müller ".encode() + "Café".encode("cp1252")) == "Müller Café"


def test_separate_accents_are_composed(tmp_path):
    assert read(tmp_path, unicodedata.normalize("NFD", WESTERN).encode()) == WESTERN


def test_enough_cyrillic_shows_its_code_page(tmp_path):
    text = "Корпус клапана большой, вал приводной, крышка, шестерня малая, втулка"
    assert read(tmp_path, text.encode("cp1251")) == text


@pytest.mark.parametrize(("word", "encoding"), [("阀体", "gbk"), ("Łożysko", "cp1250"), ("歯車", "cp932")])
def test_a_code_page_that_cannot_be_told_is_refused(tmp_path, word, encoding):
    with pytest.raises(InputError, match=r"line 2: .*save the file as UTF-8"):
        read(tmp_path, f"name\n{word}\n".encode(encoding))


def test_what_is_no_text_file_is_named_for_what_it_is(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", limit_bytes=10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, limit_bytes=10)
    with pytest.raises(InputError, match="binary"):
        read(tmp_path, bytes(range(256)))
    with pytest.raises(TooLargeError, match="larger than the limit"):
        read(tmp_path, b"x" * 11, limit=10)

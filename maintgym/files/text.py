"""Bytes on disk to text, whatever Notepad, Excel or an old export made of them."""

import codecs
import os
import re
import unicodedata
from typing import NamedTuple

from maintgym.base.errors import InputError, TooLargeError

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949, 950)),
    "gb18030",
)
_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF-", b"\x89PNG", b"\x1f\x8b", b"\xff\xd8\xff")
_SAMPLE_BYTES = 65_536
# Signs that Western text does not put against a letter, and runs of accents that it does not have.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[£¥³¹¾¼¿¦¶±¬¯¸¤ˆ˜ƒ†‡‰][A-Za-zÀ-ÿ]|[a-z][£¥¹¾¼¿¶¬¯¸¤ˆ˜ƒ†‡]")


class Decoded(NamedTuple):
    text: str
    code_page: str | None = None
    """The legacy code page that was inferred, if the bytes did not say."""
    doubtful_line: int | None = None
    """The first line whose letters may be wrong, when several code pages fit."""


def read_text(path: FilePath, *, limit_bytes: int) -> str:
    """A file's text, with composed accents and `\\n` line ends. Refuses a code page it cannot tell."""
    decoded = decode(read_bytes(path, limit_bytes=limit_bytes), str(path))
    require_certain(decoded, str(path))
    return decoded.text


def require_certain(decoded: Decoded, name: str) -> None:
    if decoded.doubtful_line is not None:
        raise InputError(
            f"{name}, line {decoded.doubtful_line}: the text is not UTF-8, and its encoding (a legacy code "
            "page) cannot be told for sure; save the file as UTF-8"
        )


def read_bytes(path: FilePath, *, limit_bytes: int) -> bytes:
    try:
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder; name a file")
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_bytes
            # A pipe reports no size, so the read is bounded as well.
            data = b"" if too_large else file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    if too_large or len(data) > limit_bytes:
        raise TooLargeError(f"{path} is larger than the limit of {limit_bytes / 2**20:,.4g} MiB")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode by `encoding`, a byte-order mark, UTF-8 or a legacy code page, in that order."""
    encoding = encoding or _unicode_encoding(data)
    if encoding is None and _is_binary(data):
        raise InputError(f"{name} is a binary file, not text")
    try:
        decoded = Decoded(data.decode(encoding or "utf-8"))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as utf-8 or cp1250") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text; save the file again as UTF-8") from None
        decoded = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    # NULs pad fixed-width exports, and DOS programs end a file with Ctrl-Z.
    text = decoded.text.lstrip("\ufeff").replace("\0", "").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return decoded._replace(text=unicodedata.normalize("NFC", text))


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16: in mostly Latin text every other byte is zero.
    even, odd = data[:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _is_binary(data: bytes) -> bool:
    sample = data[:_SAMPLE_BYTES]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", sample))
    return data.startswith(_BINARY_STARTS) or controls > max(2, 0.01 * len(sample))


def _decode_legacy(data: bytes) -> Decoded:
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    # Digits and separators tell nothing of the language, so only the words with high bytes are judged.
    words = re.findall(rb"[@-~\x80-\xff]+", data[max(0, first.start() - 40) :][: 16 * _SAMPLE_BYTES])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))[:_SAMPLE_BYTES]
    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False)

    # UTF-8 with stray bytes, as after an edit in an old editor, and plain cp1252 both come out right here.
    western = re.sub("[\udc80-\udcff]", _as_cp1252, data.decode("utf-8", "surrogateescape"))
    if _looks_western(western[max(0, first.start() - 40) :][: 16 * _SAMPLE_BYTES]):
        return Decoded(western, "cp1252")
    line = len(data[: first.start() + 1].splitlines())
    for match in matches:
        try:
            text = data.decode(match.encoding)
        except UnicodeError:
            continue
        rivals = [other for other in matches if str(other) != str(match) and other.chaos <= match.chaos]
        clear = len(sample) >= 40 and match.coherence > 0.1 + max((r.coherence for r in rivals), default=0)
        return Decoded(text, match.encoding, None if clear else line)
    return Decoded(western, "cp1252", line)


def _as_cp1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _looks_western(text: str) -> bool:
    """Whether accents are sprinkled among plain letters, and not whole words of them."""
    words = [word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text) if not word.isascii()]
    foreign = any(len(word) > 2 and not re.search("[A-Za-z]", word) for word in words)
    return not (foreign or "\ufffd" in text or _NOT_WESTERN.search(text))

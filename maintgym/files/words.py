"""The words of a heading, whatever their language, spelling and order.

`Anlagen-Nr.`, `Anlagennummer`, `equipmentID` and `No. of equipment` all come to {"machine", "id"}.
"""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files

_LINKS = ("", "s", "n", "en", "e", "es")  # what German puts between the parts of a compound, and plurals
_LONGEST_COMPOUND = 40


def key(text: str) -> str:
    """A heading or a word without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=4096)
def words(text: str) -> frozenset[str]:
    """The English words that a heading comes to. A word that words.toml lacks stands for itself."""
    spaced = re.sub(r"(?<=[a-zäöü])(?=[A-ZÄÖÜ])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    spaced = spaced.replace("#", " id ").replace("°", "o ").replace("/", " per ")
    parts = [_plain(part) for part in re.findall(r"[^\W_]+", spaced)]
    found: set[str] = set()
    while parts:
        # Some words are written in two, as `set-up` and `work centre` are.
        size = next((n for n in (3, 2) if "".join(parts[:n]) in _meanings()), 1)
        word, parts = "".join(parts[:size]), parts[size:]
        meaning = _compound(word) if len(word) <= _LONGEST_COMPOUND else None
        found.update([word] if meaning is None else meaning)
    return frozenset(found)


def is_known(word: str) -> bool:
    """Whether one of a heading's `words` is in words.toml."""
    return _plain(word) in _meanings()


def _plain(word: str) -> str:
    """`Rüst`, `Ruest` and `RUST` are one word."""
    letters = unicodedata.normalize("NFKD", word.casefold())
    return re.sub(r"(?<=[aou])e", "", "".join(c for c in letters if not unicodedata.combining(c)))


@cache
def _meanings() -> dict[str, tuple[str, ...]]:
    listed = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
    return {
        _plain(word): tuple(meaning.split())
        for meaning, others in listed.items()
        for word in [meaning.replace(" ", ""), *others.split()]
        if word
    }


def _compound(word: str) -> tuple[str, ...] | None:
    """The meanings of a word's parts, if all are known. Short words only end a compound."""
    meanings = _meanings()
    if word in meanings:
        return meanings[word]
    for cut in range(len(word) - 1, 1, -1):
        head, rest = word[:cut], word[cut:]
        if not meanings.get(head) or (cut < 3 and head != "du"):  # `due`, as `_plain` spells it
            continue
        if rest in _LINKS:
            return meanings[head]
        for link in _LINKS:
            if rest.startswith(link) and len(rest) > len(link) + 1 and (tail := _compound(rest[len(link) :])):
                return meanings[head] + tail
    return None

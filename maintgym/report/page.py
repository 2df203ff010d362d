"""One self-contained HTML page from sections of text, tables and figures. All text is escaped."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

from maintgym import __version__
from maintgym.files.atomic import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "fair", "plain", "bad"]


@dataclass(frozen=True)
class Badge:
    """A table cell that stands out in colour."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class PageTable:
    """Cells are shown as `str` gives them, and None as nothing. Columns of numbers are set to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    folded: bool = False  # shows only the caption until it is clicked


@dataclass(frozen=True)
class Picture:
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Section:
    """A heading and what follows it. Text is a paragraph, and a section within a section is a subsection."""

    title: str
    blocks: Sequence["str | PageTable | Picture | Section"]


def render_page(title: str, sections: Sequence[Section], *, lead: str = "") -> str:
    """The page, with `lead` under its title and, if there are several sections, a list of contents."""
    import jinja2

    from maintgym.report.figures import figure_data_uri

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(kind=lambda block: type(block).__name__, uri=figure_data_uri, numeric=_numeric)
    template = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    return template.render(title=title, lead=lead, sections=sections, version=__version__)


def write_page(
    path: str | os.PathLike[str], title: str, sections: Sequence[Section], *, lead: str = ""
) -> None:
    write_text(path, render_page(title, sections, lead=lead))


def _numeric(table: PageTable) -> list[bool]:
    """For each column, whether most of its filled cells begin like a number."""

    def mostly_numbers(column: int) -> bool:
        texts = [str(row[column]) for row in table.rows if row[column] not in (None, "")]
        return 2 * sum(text.lstrip("+-−±≤≥<>[(. ")[:1].isdigit() for text in texts) > len(texts)

    return [column > 0 and mostly_numbers(column) for column in range(len(table.header))]

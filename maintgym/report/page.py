"""One self-contained HTML page from sections of text, tables and figures. All text is escaped."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal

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

    def __str__(self) -> str:
        return self.text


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
class Facts:
    """Names, each with its value beside it."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    """A chart to zoom and hover over. The function of charts.js that `kind` names draws its `data`."""

    kind: Literal["gantt", "spread"]
    data: Mapping[str, Any]
    caption: str


@dataclass(frozen=True)
class Section:
    """A heading and what follows it. Text is a paragraph, and a section within a section is a subsection."""

    title: str
    blocks: Sequence["str | Facts | PageTable | Picture | Chart | Section"]


def render_page(title: str, sections: Sequence[Section], *, lead: str = "") -> str:
    """The page, with `lead` under its title and, if there are several sections, a list of contents."""
    import jinja2

    from maintgym.report.figures import figure_data_uri

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(kind=lambda block: type(block).__name__, uri=figure_data_uri, numeric=_numeric)
    template = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    scripts = _chart_scripts() if _has_charts(sections) else []
    return template.render(title=title, lead=lead, sections=sections, scripts=scripts, version=__version__)


def _has_charts(blocks: Sequence[object]) -> bool:
    return any(isinstance(b, Chart) or (isinstance(b, Section) and _has_charts(b.blocks)) for b in blocks)


def _chart_scripts() -> list[str]:
    """They go into the page itself, so that it needs no network."""
    from plotly.offline import get_plotlyjs

    return [get_plotlyjs(), (files(__package__) / "charts.js").read_text(encoding="utf-8")]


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

"""The papers' experiments as a page, and as plain rows."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from maintgym.report.page import Badge, PageTable, Picture, Section, Tone, write_page
from maintgym.reproduction import PAPERS
from maintgym.reproduction.rows import STANDARD_ERRORS, VERDICTS, Experiment, Row

Results = Mapping[str, Sequence[Experiment]]

_TONES: dict[str, Tone] = dict(zip(VERDICTS, ("good", "fair", "plain", "bad"), strict=True))
_FOLDED_FROM = 41  # rows
_KEY = (
    "A figure matches when ours is within half its last printed digit. It is within sampling error when it "
    f"comes from random instances or simulation, and lies within {STANDARD_ERRORS:g} standard errors of "
    "ours. Otherwise either its inputs are not published, or it differs, and a numbered note says why.",
    "“Above optimum” is the column that no paper has: how far the true expected value of the method's "
    "answer lies above the proved optimum. With ≤ it is measured from our lower bound, and the distance to "
    "the optimum is at most that.",
)


def plain_rows(results: Results) -> list[dict[str, Any]]:
    return [
        {"paper": paper, **row.to_dict(), "item": f"{experiment.label}: {row.item}"}
        for paper, experiments in results.items()
        for experiment in experiments
        for row in experiment.rows
    ]


def tally(experiments: Iterable[Experiment]) -> list[int]:
    """How many rows have each of `VERDICTS`."""
    counts = Counter(row.verdict for experiment in experiments for row in experiment.rows)
    return [counts[verdict] for verdict in VERDICTS]


def write_report(path: Path, results: Results, *, full: bool, seed: int) -> None:
    counts = [(PAPERS[paper].heading, *tally(experiments)) for paper, experiments in results.items()]
    sections = [Section("Summary", [PageTable(("Paper", *map(str.capitalize, VERDICTS)), counts), *_KEY])]
    for paper, experiments in results.items():
        sections.append(Section(PAPERS[paper].heading, [PAPERS[paper].citation, *map(_section, experiments)]))
    sizes = "the papers' own sizes" if full else "reduced sizes (--full uses the papers' own)"
    lead = f"Every figure of ours was computed afresh by maintgym's methods, at {sizes}, with seed {seed}."
    write_page(path, "The papers, reproduced", sections, lead=lead)


def _section(experiment: Experiment) -> Section:
    blocks: list[str | PageTable | Picture] = [experiment.text, *experiment.blocks]
    rows = experiment.rows
    reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
    if rows:
        header = ("Item", "Published", "Ours", "Standard error", "Above optimum", "Verdict")
        cells = [_cells(row, reasons) for row in rows]
        used = [column for column in range(len(header)) if any(line[column] for line in cells)]
        counts = zip(tally([experiment]), VERDICTS, strict=True)
        caption = "Verdicts: " + ", ".join(f"{count} × {verdict}" for count, verdict in counts if count)
        lines = [[line[column] for column in used] for line in cells]
        blocks.append(
            PageTable([header[column] for column in used], lines, caption, len(rows) >= _FOLDED_FROM)
        )
    blocks += [f"[{number}] {reason}" for number, reason in enumerate(reasons, 1)]
    return Section(f"{experiment.label}: {experiment.title}", blocks)


def _cells(row: Row, reasons: list[str]) -> tuple[object, ...]:
    stderr = None if row.stderr is None else f"{row.stderr:.{row.decimals + 1}f}"
    note = f" [{reasons.index(row.reason) + 1}]" if row.reason else ""
    return row.item, *row.shown(), stderr, row.distance, Badge(row.verdict + note, _TONES[row.verdict])

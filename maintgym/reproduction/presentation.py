"""The papers' experiments as a page, and as plain rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from maintgym.report.page import Badge, PageTable, Picture, Section, Tone, write_page
from maintgym.reproduction import PAPERS
from maintgym.reproduction.rows import (
    DIFFERS,
    SLIP,
    STANDARD_ERRORS,
    UNEXPLAINED,
    VERDICTS,
    Experiment,
    Reproduction,
    Row,
)

Results = Mapping[str, Reproduction]

TALLIED = (*VERDICTS, "of which slips")
_TONES: dict[str, Tone] = dict(zip(VERDICTS, ("good", "fair", "plain", "bad"), strict=True))
_CAUSES = {SLIP: ": slip in the paper", UNEXPLAINED: ": unexplained", None: ""}
_FOLDED_FROM = 41  # rows
_KEY = (
    "A figure matches when ours is within half its last printed digit. It is within sampling error when it "
    f"comes from random instances or simulation, and lies within {STANDARD_ERRORS:g} standard errors of "
    "ours. Its inputs are not published when it depends on something that the paper leaves out, and both "
    "figures lie in the range that readings of that give. Otherwise it differs, by a slip in the paper or "
    "for no cause that we could prove, and a numbered note says what we know.",
    "“Above optimum” is the column that no paper has: how far the true expected value of the method's "
    "answer lies above the proved optimum. With ≤ it is measured from our lower bound, and the distance to "
    "the optimum is at most that.",
)


def plain_rows(results: Results) -> list[dict[str, Any]]:
    return [
        {"paper": paper, **row.to_dict(), "item": f"{experiment.label}: {row.item}"}
        for paper, found in results.items()
        for experiment in found.experiments
        for row in experiment.rows
    ]


def tally(found: Reproduction) -> list[int]:
    """How many rows have each of `TALLIED`."""
    rows = [row for experiment in found.experiments for row in experiment.rows]
    counts = Counter(row.verdict for row in rows)
    return [*(counts[verdict] for verdict in VERDICTS), sum(row.cause == SLIP for row in rows)]


def write_report(path: Path, results: Results, *, full: bool, seed: int) -> None:
    counts = [(PAPERS[paper].heading, *tally(found)) for paper, found in results.items()]
    sections = [Section("Summary", [PageTable(("Paper", *map(str.capitalize, TALLIED)), counts), *_KEY])]
    for paper, (findings, experiments) in results.items():
        heading, citation = PAPERS[paper]
        sections.append(Section(heading, [findings, f"Source: {citation}", *map(_section, experiments)]))
    sizes = "the papers' own sizes" if full else "reduced sizes (--full uses the papers' own)"
    lead = f"Every figure of ours was computed afresh by maintgym's methods, at {sizes}, with seed {seed}."
    write_page(path, "The papers, reproduced", sections, lead=lead)


def _section(experiment: Experiment) -> Section:
    blocks: list[str | PageTable | Picture] = [experiment.text, *experiment.blocks]
    rows = experiment.rows
    reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
    differing = [row for row in rows if row.verdict == DIFFERS]
    if len(rows) >= _FOLDED_FROM and 0 < len(differing) < len(rows) / 4:  # the few that a fold would hide
        blocks.append(_table(differing, reasons, "What differs"))
    if rows:
        counts = Counter(row.verdict for row in rows)
        caption = ", ".join(f"{counts[verdict]} × {verdict}" for verdict in VERDICTS if counts[verdict])
        blocks.append(_table(rows, reasons, f"Verdicts: {caption}"))
    blocks += [f"[{number}] {reason}" for number, reason in enumerate(reasons, 1)]
    return Section(f"{experiment.label}: {experiment.title}", blocks)


def _table(rows: Sequence[Row], reasons: list[str], caption: str) -> PageTable:
    header = ("Item", "Published", "Ours", "Standard error", "Range of readings", "Above optimum", "Verdict")
    cells = [_cells(row, reasons) for row in rows]
    used = [column for column in range(len(header)) if any(line[column] for line in cells)]
    lines = [[line[column] for column in used] for line in cells]
    return PageTable([header[column] for column in used], lines, caption, len(rows) >= _FOLDED_FROM)


def _cells(row: Row, reasons: list[str]) -> tuple[object, ...]:
    digits = row.decimals + 1
    stderr = f"{row.stderr:.{digits}f}" if row.stderr else None
    readings = row.missing and f"{row.missing.low:z.{digits}f} to {row.missing.high:z.{digits}f}"
    note = f" [{reasons.index(row.reason) + 1}]" if row.reason else ""
    verdict = Badge(row.verdict + _CAUSES[row.cause] + note, _TONES[row.verdict])
    return row.item, *row.shown(), stderr, readings, row.distance, verdict

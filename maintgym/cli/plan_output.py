"""What `solve` and `evaluate` share: the files that they write, and the plan as the terminal shows it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import number, print_aside, print_table

if TYPE_CHECKING:
    from maintgym.advice.shop_replay import ShopNow
    from maintgym.files.loaded import Loaded
    from maintgym.report.outlook import Outlook

OutOption = Annotated[
    Path | None, typer.Option(help="Write the plan: .csv, .tsv, or .xlsx with a sheet for each machine.")
]
PlotOption = Annotated[Path | None, typer.Option(help="Draw a Gantt chart: .png, .svg or .pdf.")]
ReportOption = Annotated[Path | None, typer.Option(help="Write the plan as one page: .html.")]
HistoryOption = Annotated[Path | None, typer.Option(help="What has run so far, which is held fixed.")]

_STEPS_SHOWN, _LEAST_SHOWN, _RISKS_SHOWN = 60, 10, 10


@dataclass(frozen=True)
class Outputs:
    out: Path | None
    plot: Path | None
    report: Path | None
    title: str

    def check(self, inputs: Sequence[Path], force: bool) -> None:
        """Before the long work."""
        from maintgym.files.outputs import check_output

        if self.out:
            from maintgym.files.plan_file import is_plan_file
            from maintgym.files.write_table import check_table_path

            check_table_path(self.out)
            check_output(self.out, "plan", is_plan_file, force=force, inputs=inputs)
        if self.plot:
            from maintgym.report.figures import check_figure_output

            check_figure_output(self.plot, force=force, inputs=inputs)
        if self.report:
            from maintgym.report.plan_page import is_plan_page

            if self.report.suffix.lower() not in (".html", ".htm"):
                raise InputError(f"cannot save a report as {self.report}: end the name with .html")
            check_output(self.report, "report of a plan", is_plan_page, force=force, inputs=inputs)

    @contextmanager
    def written(self, outlook: "Outlook") -> Iterator[None]:
        """The files come first, as printing may be cut short. A failure is raised after the rest."""
        faults = []
        for path, write in ((self.out, self._plan), (self.report, self._page), (self.plot, self._picture)):
            try:
                if path:
                    write(path, outlook)
                    print_aside(f"Wrote {path}")
            except InputError as fault:
                faults.append(fault)
        yield
        if faults:
            raise faults[0]

    def _plan(self, path: Path, outlook: "Outlook") -> None:
        from maintgym.report.plan_sheets import write_handout

        write_handout(path, outlook)

    def _page(self, path: Path, outlook: "Outlook") -> None:
        from maintgym.report.plan_page import write_plan_page

        write_plan_page(path, outlook, self.title)

    def _picture(self, path: Path, outlook: "Outlook") -> None:
        from maintgym.report.figures import save_figure
        from maintgym.report.gantt import gantt_figure

        save_figure(gantt_figure(outlook.problem, outlook.plan, outlook.schedule, outlook.now), path)


def after_history(
    loaded: "Loaded", history: Path | None, now: str | None
) -> tuple["Loaded", "ShopNow | None", dict[str, Any]]:
    """The problem as a shop, its state now, and the history's columns by their JSON key."""
    if history is None and now is None:
        return loaded, None, {}
    from maintgym.advice.advise import shop_now

    state, columns = shop_now(loaded, history, now)
    loaded = replace(loaded, problem=state.problem, warnings=[*loaded.warnings, *state.warnings])
    return loaded, state, {"history_columns": columns} if history else {}


def shows_times(outlook: "Outlook") -> bool:
    """A bare problem, as the papers have them, is shown as bare sequences."""
    from maintgym.model.problem import is_shop

    loaded = outlook.loaded
    return bool(loaded.unit or loaded.columns["used"] or outlook.has_due_dates or is_shop(loaded.problem))


def outlook_facts(outlook: "Outlook") -> list[tuple[str, str]]:
    from maintgym.report.outlook import PLAIN_PRACTICE

    plain, saving = outlook.baseline, outlook.saving_text(outlook.value)
    facts = [("plain practice", f"{number(plain.value, plain.error, plain.stderr)}: {PLAIN_PRACTICE}")]
    facts += [("against that", saving)]
    if outlook.loaded.unit:
        facts += [("times in", outlook.loaded.unit)]
    return facts


def print_outlook(outlook: "Outlook") -> None:
    if not shows_times(outlook):
        print()
        print_table(["", ""], [(f"{name}:", _sequence(outlook, name)) for name in _machines(outlook)])
        return
    most = max(_STEPS_SHOWN // len(outlook.entries), _LEAST_SHOWN)
    for machine in outlook.entries:
        print()
        _print_machine(outlook, machine, most)
    if outlook.has_due_dates:
        _print_risks(outlook)
    print(f"\nThe last job ends at {outlook.finish()}.")


def print_accounts(outlook: "Outlook", *others: tuple[str, Mapping[str, Any]]) -> None:
    """Which columns were used, and a reminder of the warnings, which were printed before the work."""
    accounts = [each for each in (("The job list", outlook.loaded.columns), *others) if each[1]["used"]]
    if accounts:
        from maintgym.files.table import account_line

        print("", *(f"{name}. {account_line(columns)}" for name, columns in accounts), sep="\n")
    if count := len(outlook.warnings):
        print(f"\nMind the {f'{count} warnings' if count > 1 else 'warning'} above.")


def _machines(outlook: "Outlook") -> list[str]:
    return [machine.name for machine in outlook.problem.machines]


def _more(count: int) -> str:
    return f"and {count} more (--out writes them all)"


def _sequence(outlook: "Outlook", machine: str) -> str:
    steps = [step for step in outlook.plan if step.machine == machine]
    shown = [f"[PM]  {step.job}" if step.pm else step.job for step in steps[:_STEPS_SHOWN]]
    if len(steps) > _STEPS_SHOWN:
        shown.append(_more(len(steps) - _STEPS_SHOWN))
    return "  ".join(shown) or "(empty)"


def _print_machine(outlook: "Outlook", machine: str, most: int) -> None:
    """A job's time begins with its set-up."""
    from maintgym.envs.lanes import PM, SETUP

    entries = [
        entry for entry in outlook.entries[machine] if entry.kind != SETUP and not outlook.is_over(entry)
    ]
    rows = []
    for entry in entries[:most]:
        ends = outlook.when(entry.ends, ending=entry.ends > entry.begins)
        if entry.kind == PM:
            rows.append(["[PM]", outlook.when(entry.begins), ends])
            continue
        rows.append(
            [outlook.problem.jobs[entry.job].name, outlook.when(outlook.schedule.begins[entry.job]), ends]
        )
        rows[-1] += [outlook.due(entry.job), outlook.late(entry.job)] if outlook.has_due_dates else []
    print_table([machine, "begins", "ends", *(["due", "late"] if outlook.has_due_dates else [])], rows)
    if not entries or len(entries) > most:
        print(_more(len(entries) - most) if entries else "(empty)")


def _print_risks(outlook: "Outlook") -> None:
    from maintgym.evaluation.results import AT_RISK

    risky, jobs = outlook.at_risk(), outlook.problem.jobs
    if not risky:
        print(f"\nNo order is at risk: each is late in under {AT_RISK:.0%} of runs.")
        return
    named = [f"{jobs[entry.job].name} ({outlook.late(entry.job)})" for entry in risky[:_RISKS_SHOWN]]
    more = f" and {len(risky) - _RISKS_SHOWN} more" if len(risky) > _RISKS_SHOWN else ""
    print(f"\nOrders at risk of being late: {', '.join(named)}{more}.")
    if outlook.problem.objective.kind not in ("tardiness", "earliness_tardiness"):
        print("This objective takes no notice of due dates; 'tardiness' does.")

"""What a planner should know about a condition fit, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from maintgym.fitting.condition.chain import MOST_FATIGUE, Climb
from maintgym.fitting.condition.choose_states import WIDEST_SLOWDOWN, Candidate, has_twins
from maintgym.fitting.condition.forward_backward import AFTER_PM, PLAIN
from maintgym.fitting.condition.series import Series
from maintgym.fitting.condition.time_log import TimeLog

_SHORT_LOG = 200
_FEW_STEPS = 10
_ROUNDING = "The times jump between neighbouring values by turns, as rounded counts or clocks do at one speed"


def about_states(chosen: Candidate, tried: Sequence[Candidate], series: Series, auto: bool) -> Iterator[str]:
    states, jobs = chosen.chain.states, int(series.measured.sum())
    if auto and states == 1:
        yield (
            "The log shows no lasting slow condition: one condition describes it best."
            + (f" With only {jobs} jobs, a mild one could be missed." if jobs < _SHORT_LOG else "")
        )
    rival = min(tried, key=lambda candidate: candidate.bic)
    if auto:
        if rival.is_rounding or has_twins(rival.chain):
            yield from [f"{_ROUNDING}; that is counted as noise."] if rival.is_rounding else []
        elif rival is not chosen and all(rival.lasting):
            doubt = (
                "which looks like a change of unit, product or recording rather than wear"
                if rival.too_wide
                else "but too seldom or too faintly to be told from chance or from an unusual order"
            )
            yield (
                f"Some stretches of the log differ {np.exp(np.ptp(rival.chain.levels)):.1f}-fold in speed, "
                f"{doubt}; to take them as conditions, say --states {rival.chain.states}."
            )
        elif rival is not chosen and not rival.is_artefact:
            yield (
                f"The times fall into {rival.chain.states} groups, but not all of them last; "
                "those that come at random are counted as noise."
            )
        return
    if chosen is not tried[-1]:
        yield (
            f"Of {tried[-1].chain.states} conditions, some would have the same slowdown, "
            f"so the fit has {states}."
        )
    if chosen.is_rounding:
        yield f"{_ROUNDING}, so these conditions are no wear. Try --states auto."
    if all(chosen.lasting) and not chosen.recurs:
        yield "A condition appears in only a few stretches, which may be unusual orders rather than wear."
    if chosen.too_wide:
        yield (
            f"The conditions differ more than {WIDEST_SLOWDOWN:g}-fold in speed, which looks like an "
            "artefact of units, products or recording errors rather than wear."
        )
    if fleeting := [str(state) for state, lasts in enumerate(chosen.lasting) if not lasts]:
        yield (
            f"The log shows no lasting condition {' or '.join(fleeting)}: such times come at random, "
            "whatever went before, and may be noise or outliers. Try --states auto."
        )
    elif rival.chain.states < states:
        yield f"The log supports only {rival.chain.states} of the {states} conditions. Try --states auto."


def about_fit(log: TimeLog, series: Series, fitted: Climb, outliers: int) -> Iterator[str]:
    chain, counts = fitted.top.chain, fitted.top.passed.counts.sum(axis=2)
    if outliers:
        many = outliers > 0.05 * series.measured.sum()
        yield (
            f"{outliers:,} outlier{'s were' if outliers > 1 else ' was'} set aside, as fitting no condition."
            + (" That is many: if they are real delays, the fitted times are too hopeful." if many else "")
        )
    if not series.arrivals[AFTER_PM]:
        yield (
            "The log records no PM between jobs, so the effect of PM is unknown"
            + (": a problem must give transitions_after_pm." if chain.states > 1 else ".")
        )
    if chain.states > 1:
        if not series.arrivals[PLAIN]:
            yield "Every job follows a PM, so wear without one is unknown: a problem must give transitions."
        for arrival, key in ((PLAIN, "transitions"), (AFTER_PM, "transitions_after_pm")):
            for state in np.flatnonzero(counts[arrival] < _FEW_STEPS) if series.arrivals[arrival] else ():
                yield (
                    f"Row {state} of {key} rests on about {counts[arrival, state]:.0f} jobs, "
                    "and is little more than a guess."
                )
    if not series.fits_fatigue:
        reason = (
            "every batch has one job"
            if "batch" in log.table
            else "the log has no batch column (--column batch=NAME)"
        )
        yield f"Fatigue is taken as 0, as {reason}."
    elif "batch" not in log.table:
        yield "Jobs slow down towards the end of the log, so each machine's record is taken as one batch."
    if chain.fatigue >= MOST_FATIGUE:
        yield f"Fatigue stopped at its limit of {MOST_FATIGUE:g}; check the batches."
    if chain.noise > 0.4:
        yield (
            f"Times scatter widely (noise {chain.noise:.2f}), which can hide mild conditions. Rows may "
            "include set-ups or waiting; --where can keep production alone."
        )
    if not fitted.converged:
        yield "The fit reached its limit of iterations before it converged; try fewer states."

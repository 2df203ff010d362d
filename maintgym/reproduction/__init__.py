"""The papers' experiments, computed afresh and set beside the published figures.

A paper is one entry of `PAPERS` and one module or folder here, named like it, that has

    def experiments(run: Run) -> Reproduction

The module does its heavy work through `run.cells(function, cells)`, at the paper's own sizes if `run.full`,
and makes every `Row` with `compare` or `claim` (see `rows`), which work out the verdict.
"""

from typing import NamedTuple


class Paper(NamedTuple):
    heading: str
    citation: str


PAPERS = {
    "yang": Paper(
        "Yang, Chen and Dauzère-Pérès",
        "W. Yang, L. Chen and S. Dauzère-Pérès (2022). A dynamic optimisation approach for a single machine "
        "scheduling problem with machine conditions and maintenance decisions. International Journal of "
        "Production Research 60(10), 3047–3062.",
    ),
    "allaoui": Paper(
        "Allaoui et al.",
        "H. Allaoui, A. Artiba, G. Goncalves and S. E. Elmaghraby. Scheduling n jobs and preventive "
        "maintenance in a single machine subject to breakdowns to minimize the expected total earliness and "
        "tardiness costs.",
    ),
    "hk-single": Paper(
        "von Hoyningen-Huene and Kiesmüller: one machine",
        "W. von Hoyningen-Huene and G. P. Kiesmüller (2015). Maintenance and production scheduling on a "
        "single machine with stochastic failures. Working paper, University of Kiel.",
    ),
    "hk-parallel": Paper(
        "von Hoyningen-Huene and Kiesmüller: parallel machines",
        "W. von Hoyningen-Huene and G. P. Kiesmüller. Evaluation of the expected makespan of a set of "
        "non-resumable jobs on parallel machines with stochastic failures.",
    ),
    "abdelrahim": Paper(
        "Abdelrahim",
        "E. H. Abdelrahim (2017). Simultaneous scheduling of preventive maintenance and production for "
        "single and parallel machines. PhD thesis, Eastern Mediterranean University.",
    ),
}

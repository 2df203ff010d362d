"""`maintgym compile`."""

import time
from typing import Annotated

import typer

from maintgym.base.errors import InputError
from maintgym.cli.common import JsonOption, print_json, progress_bar


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_command)


def compile_command(
    workers: Annotated[int | None, typer.Option(help="Processes; by default one for each core.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compile every kernel ahead, for an image or a cluster's workers."""
    from numba import config

    from maintgym.base.kernel_cache import folders, is_writable
    from maintgym.benchmarking.workers import run_cells
    from maintgym.cli.warm_ups import WARM_UPS, warm_up

    folder, began = folders()[-1], time.monotonic()
    if not is_writable(folder):
        raise InputError(f"compiled code cannot be kept in {folder}; set NUMBA_CACHE_DIR to another folder")
    cores = min(vars(config)["NUMBA_NUM_THREADS"], len(WARM_UPS))
    before = set(folder.glob("*.nbc"))
    with progress_bar() as progress:
        run_cells(warm_up, WARM_UPS, workers=cores if workers is None else workers, progress=progress)
    added, seconds = len(set(folder.glob("*.nbc")) - before), time.monotonic() - began
    if as_json:
        print_json({"folder": str(folder), "compiled": added, "seconds": seconds})
    else:
        print(f"Compiled {added} kernels in {seconds:.0f} s. The cache is in {folder}")

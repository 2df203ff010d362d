"""Running cells on a Dask cluster, and saying in one line why that fails."""

import asyncio
import pickle
import threading
import warnings
from collections.abc import Callable, Generator
from concurrent import futures
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from maintgym.base.errors import InputError, InputWarning

_CONNECT_SECONDS = 10.0
# The threads of a process share the random numbers of torch, numpy and Python, and torch's settings.
_one_at_a_time = threading.Lock()


def on_cluster(
    task: Callable[[str], str], cells: list[str], address: str, report: Callable[[str], None]
) -> Generator[tuple[str, str], None, None]:
    """Each cell with its result, as they finish."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "maintgym[cluster]"') from None
    with closing(_connect(address)) as client:
        try:
            _remark_on_workers(client.nthreads(), address, report)
            pending = {client.submit(pickle.loads, _sealed(task, cell), pure=False): cell for cell in cells}
            for future in distributed.as_completed(pending, loop=client.loop):
                yield pending[future], future.result()
        except distributed.KilledWorker:
            raise InputError("one cell killed every Dask worker that ran it; give them more memory") from None
        except (futures.CancelledError, distributed.comm.CommClosedError):
            raise InputError(f"lost the Dask scheduler at {address!r}; start it again and rerun") from None
        except ModuleNotFoundError as error:
            raise InputError(f"a Dask worker lacks {error.name!r}; install it on every worker") from None


def _connect(address: str) -> Any:
    import distributed

    try:
        with futures.ThreadPoolExecutor(1) as aside:  # a notebook's own thread already runs an event loop
            versions = aside.submit(asyncio.run, _dask_versions(address)).result()
        others = [name for name, version in versions.items() if version != distributed.__version__]
        if not others:
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({str(error) or 'no answer'}). "
            "Start one with `dask scheduler`, and give its address, such as tcp://host:8786"
        ) from None
    raise InputError(
        f"the Dask {others[0]} has distributed {versions[others[0]]}, and this program has "
        f"{distributed.__version__}; install one version here, on the scheduler and on every worker"
    )


async def _dask_versions(address: str) -> dict[str, str]:
    """Of the scheduler and its workers. A `Client` of another version hangs, or fails before it can ask."""
    import distributed

    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, timeout=_CONNECT_SECONDS, connection_args=security) as scheduler:
        own = await asyncio.wait_for(scheduler.versions(), 2 * _CONNECT_SECONDS)
        found = {f"scheduler at {address!r}": own}
        with suppress(TimeoutError):  # a worker may be too busy to answer
            asked = scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
            workers = await asyncio.wait_for(asked, _CONNECT_SECONDS)
            found |= {f"worker at {worker!r}": versions for worker, versions in workers.items()}
    return {name: versions["packages"]["distributed"] for name, versions in found.items()}


def _remark_on_workers(threads: dict[str, int], address: str, report: Callable[[str], None]) -> None:
    if not threads:
        report(f": waiting for a worker to join {address}")
    elif max(threads.values()) > 1:
        warnings.warn(
            "A Dask worker runs one cell at a time, so its other threads stay idle. "
            "To use every core, start workers with --nworkers CORES --nthreads 1.",
            InputWarning,
            stacklevel=1,
        )


def _sealed(task: Callable[[str], str], cell: str) -> bytes:
    """Bytes that `pickle.loads` turns into the cell's result.

    Dask unpickles a task as it arrives, on the scheduler too, and a worker that lacks one of its modules
    shuts down. Sealed, it passes the scheduler unread, and a missing module is an error of the task.
    """
    return pickle.dumps(_Call(pickle.dumps(task), cell))


@dataclass
class _Call:
    task: bytes
    cell: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _alone, (self.task, self.cell)


def _alone(task: bytes, cell: str) -> str:
    with _one_at_a_time:
        return pickle.loads(task)(cell)

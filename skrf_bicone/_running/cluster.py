"""Running many tasks on a dask cluster, without leaving it busy or stuck."""

import itertools
import pickle
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from .._errors import InputError, UnsupportedError, shown

T = TypeVar("T")
_IN_FLIGHT = 64


def _run(packed: bytes, task: Any) -> Any:
    """Unpack the job inside the task. Were dask to do it, a missing module would kill the worker."""
    try:
        job = pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise UnsupportedError(
            f"client: a worker cannot load this scene or solver ({error}); install the same plugins and "
            "version of skrf-bicone on every worker"
        ) from None
    return job(task)


def results_of(job: Callable[[Any], T], tasks: Iterable[Any], client: Any) -> Generator[T, None, None]:
    """`job` of each task, in the order that they finish. Close it to cancel the rest."""
    if client is None:
        yield from map(job, tasks)
        return
    if not hasattr(client, "scheduler_info"):
        raise InputError(f"client: expected a dask.distributed.Client, got {shown(client)}")
    from distributed import as_completed
    from distributed.protocol.pickle import dumps

    packed, waiting, out = dumps(job), iter(tasks), set()
    running = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for task in itertools.islice(waiting, count):
            out.add(future := client.submit(_run, packed, task, pure=False))
            running.add(future)

    try:
        # A bounded number is out at once, so that finished ones cannot pile up.
        submit(max(_IN_FLIGHT, 2 * sum(client.nthreads().values())))
        for future in running:
            yield future.result()
            out.remove(future)
            future.release()
            submit(1)
    finally:
        if out and client.status == "running":
            client.cancel(list(out))

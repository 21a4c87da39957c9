"""A solver's results, batch by batch, seen in the order of the user's frequencies."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from .._arrays import Array, Integers, Numbers, Reals
from .._running.progress import progress_bar
from .._running.threads import one_blas_thread
from .._solvers.contract import Result

T = TypeVar("T")


class Batches:
    def __init__(self, frequency: Reals, results: list[Result]) -> None:
        self.frequency, self.results = frequency, results
        self._rank = np.argsort(np.argsort(frequency))
        self._starts = np.cumsum([0, *(result.frequency.size for result in results)])

    def gather(self, quantity: Callable[[Result], Any]) -> Array:
        with one_blas_thread():
            return self.joined([quantity(result) for result in self.results])

    def joined(self, parts: list[Numbers]) -> Array:
        return np.concatenate(parts)[self._rank]

    def with_places(self) -> Iterator[tuple[Result, Integers]]:
        """Each result, and the indices of its frequencies among the user's."""
        return zip(self.results, np.split(np.argsort(self._rank), self._starts[1:-1]), strict=True)

    def locate(self, index: int) -> tuple[Result, int]:
        batch = int(np.searchsorted(self._starts, self._rank[index], "right")) - 1
        return self.results[batch], int(self._rank[index] - self._starts[batch])

    def each(self, work: Callable[[int], T], progress: bool) -> list[T]:
        """Run `work` on each frequency's index."""
        done = []
        with one_blas_thread(), progress_bar(self.frequency.size, "frequencies", progress) as bar:
            for index in range(self.frequency.size):
                done.append(work(index))
                bar.update()
        return done

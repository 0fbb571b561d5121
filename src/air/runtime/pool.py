"""Python's share of a parallel loop.

It pays where the work frees the interpreter, as the kernel and NumPy do.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from threading import Thread
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def mapped(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Yield the results in order. After a failure, or once the caller stops, no further item is begun."""
    if threads < 2:
        yield from map(function, items)
        return
    from concurrent.futures import ThreadPoolExecutor  # it loads logging, which small runs can do without

    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)


def begin(function: Callable[[], None], threads: int) -> Callable[[], None]:
    """Call the function on a second thread, if there is one. Return a function that waits for its end."""
    failures: list[Exception] = []

    def call() -> None:
        try:
            function()
        except Exception as error:
            failures.append(error)

    def wait() -> None:
        thread.join()
        if failures:
            raise failures[0]

    if threads > 1:
        with suppress(RuntimeError):  # the limits leave no room for a thread
            (thread := Thread(target=call)).start()
            return wait
    function()
    return lambda: None

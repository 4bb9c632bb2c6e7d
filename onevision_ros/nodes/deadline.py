"""Run IPOPT on a thread, and stop waiting for it in time. It cannot be interrupted."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from typing import Any

from onevision_ros.errors import notices


class Deadline:
    """A planner's supervisor. While a solve that was given up on runs, no other starts.

    Attributes:
        at: When to give up, by ``time.monotonic``.
    """

    def __init__(self) -> None:
        self.at = 0.0
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._last: Future[Any] | None = None
        threading.Thread(target=self._work, name="ipopt", daemon=True).start()

    def __call__(self, solve: Callable[[], Any]) -> Any:
        if self._last and not self._last.done():
            return None
        future: Future[Any] = Future()
        self._last = future
        self._jobs.put((solve, future))
        try:
            return future.result(max(self.at - time.monotonic(), 0))
        except futures.TimeoutError:
            return None

    def _work(self) -> None:
        while True:
            solve, future = self._jobs.get()
            try:
                future.set_result(solve())
            except Exception as error:
                notices.warning(f"IPOPT raised {error!r}")
                future.set_result(None)

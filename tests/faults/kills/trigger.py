"""Choosing where to kill. Counting moments, and not seconds, spreads the kills alike on any machine."""

import random
import threading
import time
from collections import Counter
from collections.abc import Callable

# A chunk is by far the commonest moment, and would otherwise take most kills.
WEIGHTS = {
    "command sent": 3,
    "command acknowledged": 3,
    "request arrived": 2,
    "chunk sent": 2,
    "reply ended": 3,
    "live call arrived": 1,
    "live call answered": 1,
}
_MOST_SKIPPED = 2
_LONGEST_DELAY_SECONDS = 0.08


class Trigger:
    def __init__(self, seed: int) -> None:
        self.fired: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._lock = threading.Lock()
        self._reached = threading.Event()
        self._wanted, self._to_skip = "", 0

    def note(self, moment: str) -> None:
        """From any thread."""
        with self._lock:
            if moment == self._wanted:
                self._to_skip -= 1
                if self._to_skip < 0:
                    self._reached.set()

    def fire(self, kill: Callable[[], None], patience_seconds: float) -> str:
        """Kills a little after a chosen moment, which it returns. Raises TimeoutError if that never comes."""
        (moment,) = self._random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        delay = _LONGEST_DELAY_SECONDS * self._random.random() ** 2
        with self._lock:
            self._wanted, self._to_skip = moment, self._random.randint(0, _MOST_SKIPPED)
            self._reached.clear()
        if not self._reached.wait(patience_seconds):
            raise TimeoutError(f'The loops stood still: there was no "{moment}".')
        time.sleep(delay)
        kill()
        self.fired[moment] += 1
        return moment

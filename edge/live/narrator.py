"""Say each thing that matters once, and again only if it has been away for a while."""

import time
from collections.abc import Callable, Iterable

_LASTING_S = 1.0
_FORGET_AFTER_S = 30.0


class Narrator:
    def __init__(
        self, say: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._say, self._clock = say, clock
        self._true_since_s: dict[str, float] = {}
        self._last_true_s: dict[str, float] = {}

    def mention(self, text: str) -> None:
        """For an event: say it now, unless it came up lately."""
        now_s = self._clock()
        self._last_true_s = {
            said: at_s for said, at_s in self._last_true_s.items() if now_s - at_s < _FORGET_AFTER_S
        }
        if text not in self._last_true_s:
            self._say(text)
        self._last_true_s[text] = now_s

    def observe(self, texts: Iterable[str]) -> None:
        """For all that holds now: say what has lasted a second, since many states pass at once."""
        now_s = self._clock()
        self._true_since_s = {text: self._true_since_s.get(text, now_s) for text in texts}
        for text, since_s in self._true_since_s.items():
            if now_s - since_s >= _LASTING_S:
                self.mention(text)

from collections.abc import Mapping, Sequence

class Familiarity:
    def __init__(
        self, templates: Mapping[int, tuple[Sequence[float], Sequence[float], float, float]]
    ) -> None: ...

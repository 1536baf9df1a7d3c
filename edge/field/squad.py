"""A squad is a folder of test folders. Athletes and their histories are read from those."""

import contextlib
import re
from pathlib import Path

from limbload.compile.errors import LimbloadError
from limbload.edge.field.record import RECORD_NAME, Athlete, FieldTest


class Squad:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.tests: dict[Path, FieldTest] = {}
        self.unreadable: list[str] = []
        with contextlib.suppress(OSError):
            for path in sorted(folder.glob(f"*/{RECORD_NAME}")):
                try:
                    self.tests[path.parent.resolve()] = FieldTest.load(path.parent)
                except (LimbloadError, OSError) as error:
                    self.unreadable.append(str(error))

    def athletes(self) -> list[Athlete]:
        """Everyone tested so far, as at their latest test, by name."""
        by_date = sorted(self.tests.values(), key=lambda test: test.date)
        latest = {test.athlete.name.casefold(): test.athlete for test in by_date}
        return [latest[name] for name in sorted(latest) if name]

    def earlier(self, test: FieldTest, folder: Path) -> list[FieldTest]:
        """The athlete's tests before the one kept in `folder`, oldest first."""
        name = test.athlete.name.casefold()
        found = [
            known
            for place, known in self.tests.items()
            if name
            and place != folder.resolve()
            and (known.athlete.name.casefold(), known.simulated) == (name, test.simulated)
            and known.date <= test.date
        ]
        return sorted(found, key=lambda known: known.date)

    def add(self, test: FieldTest) -> Path:
        """Choose a folder for a new test. It is made when the first trial is saved."""
        letters = re.sub(r"\W+", "-", test.athlete.name.casefold()).strip("-")
        stem = f"{test.date[:10]}-{letters[:40] or 'athlete'}"
        folder, count = self.folder / stem, 1
        while folder.exists() or folder.resolve() in self.tests:
            count += 1
            folder = self.folder / f"{stem}-{count}"
        self.tests[folder.resolve()] = test
        return folder

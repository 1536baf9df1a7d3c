"""The name and credit of a data set."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path


def identify_dataset(folder: Path, stems: Sequence[str], name: str | None) -> tuple[str, str]:
    """The set's name, and its credit if it is a known public one."""
    public = tomllib.loads(Path(__file__).with_name("datasets.toml").read_text("utf-8"))
    for known, entry in public.items():
        named = known in (name, folder.name.lower(), folder.parent.name.lower())
        if named or (
            "files" in entry and all(re.fullmatch(entry["files"], stem) for stem in stems)
        ):
            return name or known, entry["credit"]
    return name or folder.name, ""

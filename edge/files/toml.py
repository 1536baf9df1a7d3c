"""Users' TOML files, however they were saved."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from limbload.compile.errors import LimbloadError
from limbload.edge.files.text import read_text

_MOST_BYTES = 100_000
_TYPED = str.maketrans({0x201C: '"', 0x201D: '"', 0x201E: '"', 0xA0: " ", 0xFEFF: None})


def read_toml(path: Path) -> dict[str, Any]:
    """As TOML, or failing that, as TOML after a word processor's quotes and spaces."""
    if path.stat().st_size > _MOST_BYTES:
        raise LimbloadError(f"{path} is over {_MOST_BYTES // 1000} kB. Name a TOML file.")
    text = read_text(path)
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return tomllib.loads(text.translate(_TYPED))
    except (ValueError, RecursionError) as error:
        raise LimbloadError(
            f"{path}: not valid TOML: {error}. Write one key = value on a line, text in double "
            "quotes, and numbers with a decimal point and no unit."
        ) from error

"""Users' TOML and JSON, however they were saved, within limits on size and depth."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Final

from limbload.compile.errors import LimbloadError
from limbload.edge.files.text import check_code_page, is_utf8, read_text
from limbload.firmware_bridge.json_text import MAX_DEPTH, parse_json

MAX_TOML_BYTES: Final = 100_000
_TYPED: Final = str.maketrans({0x201C: '"', 0x201D: '"', 0x201E: '"', 0xA0: " ", 0xFEFF: None})
# tomllib's memory grows with the square of the number of parts in a dotted key.
_KEY_PART: Final = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY: Final = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_DEPTH}}}")


def read_toml(path: Path, *, check_names: bool = True) -> dict[str, Any]:
    """As TOML, or failing that, as TOML after a word processor's quotes and spaces."""
    if path.stat().st_size > MAX_TOML_BYTES:
        raise LimbloadError(f"{path} is over {MAX_TOML_BYTES // 1000} kB. Name a TOML file.")
    text = read_text(path, MAX_TOML_BYTES)
    too_deep = LimbloadError(
        f"{path}: not valid TOML for limbload: it nests over {MAX_DEPTH} levels deep. Check that "
        "it is the right file."
    )
    if _DEEP_KEY.search(text) or _DEEP_KEY.search(text.translate(_TYPED)):
        raise too_deep
    try:
        document = _parse_toml(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        advice = "" if is_utf8(path) else " Save it as UTF-8."
        raise LimbloadError(
            f"{path}: not valid TOML: {error}. Write one key = value on a line, text in double "
            f"quotes, and numbers with a decimal point and no unit.{advice}"
        ) from error
    if any(depth > MAX_DEPTH for depth, _ in _walk(document)):
        raise too_deep
    if check_names:
        check_names_in(path, document)
    return document


def pop_format_version(path: Path, document: dict[str, Any], newest: int) -> None:
    """Refuse a version that is too new. People write these files, so one that has none is fine."""
    version = document.pop("format_version", newest)
    if not isinstance(version, int):
        raise LimbloadError(f"{path}: format_version must be a whole number, without quotes.")
    if version > newest:
        raise LimbloadError(
            f"{path} has format_version {version}, and this limbload reads {newest}. "
            "Upgrade limbload."
        )


def check_names_in(path: Path, document: object, *, warn_only: bool = False) -> None:
    """Refuse, or warn of, text that was garbled because the file is not Unicode."""
    if not is_utf8(path):
        texts = (each for _, each in _walk(document) if isinstance(each, str))
        check_code_page(path, texts, warn_only=warn_only)


def read_json(path: Path, max_bytes: int = 16 << 20, *, allow_nan: bool = True) -> Any:
    """Raises OSError if the file cannot be opened, and LimbloadError for its content."""
    return parse_json(read_text(path, max_bytes), str(path), allow_nan=allow_nan)


def _parse_toml(text: str) -> dict[str, Any]:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return tomllib.loads(text.translate(_TYPED))


def _walk(document: object) -> Iterator[tuple[int, object]]:
    """Every key and value, with its depth."""
    waiting = [(0, document)]
    while waiting:
        depth, item = waiting.pop()
        yield depth, item
        inside = [*item, *item.values()] if isinstance(item, dict) else item
        if isinstance(inside, list):
            waiting += ((depth + 1, each) for each in inside)

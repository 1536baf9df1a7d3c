"""What a result was measured on. Whatever this system does not tell is None."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

_ARM_CORES = {
    "0xb76": "ARM1176",
    "0xc07": "Cortex-A7",
    "0xd03": "Cortex-A53",
    "0xd05": "Cortex-A55",
    "0xd08": "Cortex-A72",
    "0xd0b": "Cortex-A76",
}
# The Pi firmware's bits for "now". The same bits, 16 places up, stand for "since boot".
_THROTTLING = ("under-voltage", "frequency capped", "throttled", "soft temperature limit")
_FREQUENCY = "sys/devices/system/cpu/cpu0/cpufreq"
_ROOT = Path("/")


def describe_machine(root: Path = _ROOT) -> dict[str, Any]:
    fastest_khz = _read(root / _FREQUENCY / "scaling_max_freq")
    release = _field(_read(root / "etc/os-release"), "PRETTY_NAME")
    return {
        "board": _read(root / "proc/device-tree/model")
        or _read(root / "sys/class/dmi/id/product_name"),
        "cpu": _cpu(_read(root / "proc/cpuinfo")),
        "architecture": platform.machine(),
        "cores": os.cpu_count(),
        "fastest_mhz": int(fastest_khz) // 1000 if fastest_khz else None,
        "governor": _read(root / _FREQUENCY / "scaling_governor"),
        "os": release.strip('"') if release else platform.system(),
        "kernel": platform.release(),
        "python": platform.python_version(),
        "numpy": np.__version__,
    }


def conditions(root: Path = _ROOT) -> dict[str, Any]:
    """What changes from minute to minute. `throttling` is a list on a Pi, empty if all is well."""
    millidegrees = _read(root / "sys/class/thermal/thermal_zone0/temp")
    return {
        "load": os.getloadavg()[0],
        "temperature_c": int(millidegrees) / 1000 if millidegrees else None,
        "throttling": _throttling(root),
    }


def _throttling(root: Path) -> list[str] | None:
    files = root.glob("sys/devices/platform/soc*/*firmware/get_throttled")
    text = next(map(_read, files), None) or _ask_firmware()
    if text is None:
        return None
    bits = int(text, 16)
    return [
        f"{cause} {'now' if bits >> bit & 1 else 'since boot'}"
        for bit, cause in enumerate(_THROTTLING)
        if bits >> bit & 0x10001
    ]


def _ask_firmware() -> str | None:
    if not shutil.which("vcgencmd"):
        return None
    try:
        command = ["vcgencmd", "get_throttled"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=5).stdout
    except subprocess.TimeoutExpired:
        return None
    return _field(answer, "throttled")


def _cpu(cpuinfo: str | None) -> str:
    core = _ARM_CORES.get(_field(cpuinfo, "CPU part") or "")
    return core or _field(cpuinfo, "model name") or platform.processor() or platform.machine()


def _field(text: str | None, name: str) -> str | None:
    found = re.search(rf"^{name}\s*[:=] *(.+)$", text or "", re.MULTILINE)
    return found[1] if found else None


def _read(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip("\0\n ") or None
    except OSError:
        return None

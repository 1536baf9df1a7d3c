"""What runs on the Pi. The names exported here are the public Python API: see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from limbload.compile.errors import LimbloadError as LimbloadError
    from limbload.compile.flags import Flag as Flag
    from limbload.edge.estimation.estimator import Estimator as Estimator
    from limbload.edge.estimation.results import Estimates as Estimates
    from limbload.edge.estimation.results import Step as Step
    from limbload.edge.field.tracking.tracker import HopTracker as HopTracker
    from limbload.edge.files.recording import open_recording as open_recording
    from limbload.edge.reports.loading import write_report as write_report
    from limbload.edge.results.folder import read_results as read_results
    from limbload.edge.results.writer import ResultWriter as ResultWriter
    from limbload.edge.simulation.walker import simulate_walk as simulate_walk
    from limbload.firmware_bridge.ports import PortSpec as PortSpec
    from limbload.firmware_bridge.ports import SerialSource as SerialSource
    from limbload.firmware_bridge.samples import Samples as Samples

_HOMES = {
    "Estimates": "edge.estimation.results",
    "Estimator": "edge.estimation.estimator",
    "Flag": "compile.flags",
    "HopTracker": "edge.field.tracking.tracker",
    "LimbloadError": "compile.errors",
    "PortSpec": "firmware_bridge.ports",
    "ResultWriter": "edge.results.writer",
    "Samples": "firmware_bridge.samples",
    "SerialSource": "firmware_bridge.ports",
    "Step": "edge.estimation.results",
    "open_recording": "edge.files.recording",
    "read_results": "edge.results.folder",
    "simulate_walk": "edge.simulation.walker",
    "write_report": "edge.reports.loading",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use: every command passes through this package, and must start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"limbload.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

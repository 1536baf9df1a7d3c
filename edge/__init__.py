"""What runs on the Pi. The names exported here are the public Python API."""

from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.edge.estimation.estimator import Estimator
from limbload.edge.estimation.results import Estimates, Step
from limbload.firmware_bridge.samples import Samples

__all__ = ["Estimates", "Estimator", "Flag", "LimbloadError", "Samples", "Step"]

"""Turns estimates into the gait page's events, and the page's actions into feedback settings."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.channels import MOMENTS, OUTPUTS, SensorSet
from limbload.edge.estimation.results import Estimates, ModelIdentity, Step
from limbload.edge.models.band import healthy_band
from limbload.edge.web.events import Broadcast, encode
from limbload.edge.web.gait.feedback import Feedback, weak_names
from limbload.edge.web.page import Action, Page

_SHOWN = ("grf_vertical_bw", *MOMENTS, "knee_flexion_angle_deg")
_TRACE_ROWS = 600


def _rounded(values: NDArray[np.floating]) -> NDArray[np.float64]:
    return values.astype(np.float64).round(3)


def _has_points(curve: NDArray[np.float64] | None) -> bool:
    return curve is not None and bool(np.isfinite(curve).any())


class GaitView:
    """Lives on the server's thread, so all browsers share one baseline and one target."""

    def __init__(self, broadcast: Broadcast) -> None:
        self._broadcast = broadcast
        self._feedback = feedback = Feedback()
        self._models: Mapping[SensorSet, ModelIdentity] = {}
        self._band_activity: str | None = None
        actions: dict[str, Action] = {
            "record-baseline": lambda _: feedback.record_baseline(),
            "finish-baseline": lambda _: feedback.finish_baseline(),
            "cancel-baseline": lambda _: feedback.cancel_baseline(),
            "choose": feedback.choose,
        }
        self.page = Page(
            Path(__file__).with_name("static"),
            {name: self._then_show(action) for name, action in actions.items()},
        )
        self._show_feedback()

    def update(self, estimates: Estimates, models: Mapping[SensorSet, ModelIdentity]) -> None:
        self._models = models
        self._feedback.update(estimates.steps, time.monotonic())
        self._show_feedback()
        for step in {step.side: step for step in estimates.steps}.values():
            self._show_stride(step)
        if self._broadcast.listeners and len(estimates.time_s):
            values = _rounded(estimates.values[-_TRACE_ROWS:])
            curves = {name: values[:, :, OUTPUTS.index(name)].T for name in _SHOWN}
            trace = {"time_s": _rounded(estimates.time_s[-_TRACE_ROWS:]), "curves": curves}
            self._broadcast.pass_on(encode("trace", trace))

    def _then_show(self, action: Action) -> Callable[[dict[str, Any]], None]:
        def act(body: dict[str, Any]) -> None:
            action(body)
            self._show_feedback()

        return act

    def _show(self, topic: str, state: Any) -> None:
        self._broadcast.keep(topic, encode(topic, state))

    def _show_feedback(self) -> None:
        self._show("feedback", self._feedback.state(self._models))

    def _show_stride(self, step: Step) -> None:
        curves = dict(zip(OUTPUTS, _rounded(step.curves), strict=True)) if step.metrics else {}
        stride = {
            "force_measured": step.force_measured,
            "curves": {name: curves[name] for name in _SHOWN if _has_points(curves.get(name))},
            "weak": weak_names(step, self._models),
        }
        self._show(f"{step.side}_stride", stride)
        if step.metrics and step.activity != self._band_activity:
            self._band_activity = step.activity
            band = healthy_band(step.activity)
            shown = {name: _rounded(np.array(band[name])) for name in _SHOWN if name in band}
            self._show("band", {"activity": step.activity, "curves": shown})

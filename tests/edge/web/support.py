"""Steps with chosen numbers, and a plain client for servers that a test has started."""

import http.client
import json
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np

from limbload.compile.flags import Flag
from limbload.compile.metrics import PEAKS
from limbload.edge.estimation.results import Estimates, SensorStatus, Step


def make_step(side="right", peak=1.0, contact_s=0.0, flags=0, sensor_set="shin+insole", **others):
    """Every peak has the value `peak`. None makes a withheld step."""
    fields = {
        "activity": "walk",
        "model_id": f"{sensor_set}-model",
        "metrics": {} if peak is None else dict.fromkeys(PEAKS, peak),
        "intervals": {},
        "curves": np.tile(np.sin(np.linspace(0, np.pi, 51, dtype=np.float32)), (9, 1)),
        **others,
    }
    return Step(
        side,
        contact_s=contact_s,
        toe_off_s=contact_s + 0.6,
        sensor_set=sensor_set,
        flags=Flag(flags),
        **fields,
    )


def make_estimates(steps=(), start_s=0.0, rows=0):
    time_s = start_s + np.arange(rows) / 100
    values = np.sin(6 * time_s[:, None, None] + np.arange(18).reshape(2, 9)).astype(np.float32)
    return Estimates(time_s, values, list(steps))


def make_status(flags=0):
    return SensorStatus(Flag(flags), 100.0, 500, 0, 0)


@contextmanager
def respond(url, path, method="GET", body=None, headers=()):
    """The open response. The connection always goes to `url`, whatever the headers say."""
    place = urlsplit(url)
    with closing(http.client.HTTPConnection(place.hostname, place.port, timeout=60)) as connection:
        connection.request(method, path, body, dict(headers))
        with connection.getresponse() as response:
            yield response


def request(url, path, method="GET", body=None, headers=()):
    with respond(url, path, method, body, headers) as response:
        return response.status, response.read().decode(), response.headers


def post(url, action, body="{}", **headers):
    headers = {"Content-Type": "application/json", **headers}
    return request(url, f"/actions/{action}", "POST", body, headers)[:2]


def states(response, topic):
    """The states of one topic in an event stream."""
    for line in response:
        if line == f"event: {topic}\n".encode():
            yield json.loads(response.readline().removeprefix(b"data: "))

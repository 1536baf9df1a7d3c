"""The gait page in Chromium, fed with steps whose numbers are known."""

from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from limbload.compile.channels import OUTPUTS
from limbload.compile.errors import LimbloadError
from limbload.compile.flags import Flag
from limbload.edge.estimation.results import ModelIdentity
from limbload.edge.live.feedback_log import FeedbackLog
from limbload.edge.web import LiveServer
from limbload.edge.web.address import WebAddress
from limbload.edge.web.gait import legs
from limbload.firmware_bridge.ports import PortStatus
from limbload.firmware_bridge.samples import Samples
from tests.edge.web.support import make_estimates, make_status, make_step, post, request
from tests.support.browser import DESKTOP, PHONE

SMALL_PHONE = {"viewport": {"width": 320, "height": 568}}
SENSORS = {"left_shin": make_status(), "right_shin": make_status()}
RECORD_TONES = """
    window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };
"""
HAS_COLOUR = """([id, name]) => {
    const canvas = document.getElementById(id);
    const hex = getComputedStyle(canvas).getPropertyValue(name);
    const [r, g, b] = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((v, i) => i % 4 == 0 && v == r && data[i + 1] == g && data[i + 2] == b);
}"""


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(legs, "STALE_AFTER_S", 1000)  # a loaded machine may pause for seconds
    with LiveServer(WebAddress(port=0), simulated=True, keeper=FeedbackLog(70)) as server:
        yield server


@pytest.fixture
def visit(open_page):
    def visit(url, *arguments, **options):
        page = open_page(url, *arguments, **options)
        expect(page.locator("#link")).to_have_text("No data")
        return page

    return visit


def walk(server, left, right, strides=2):
    steps = [make_step("left", left), make_step("right", right)] * strides
    server.publish(make_estimates(steps), SENSORS, [])


def record_baseline(server):
    post(server.url, "record-baseline")
    walk(server, 1.0, 1.0, strides=20)


def top(page, selector):
    return page.locator(selector).bounding_box()["y"]


@pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_a_retraining_session_from_baseline_to_target(server, visit, size):
    page = visit(server.url, size, reduced_motion="reduce")
    expect(page.locator("#simulated")).to_be_visible()
    walk(server, 1.0, 1.2)
    expect(page.locator(".leg .figure")).to_have_text(["1.00 BW", "1.20 BW"])

    page.get_by_role("button", name="Record baseline").click()
    expect(page.get_by_role("button", name="Finish now")).to_be_disabled()
    walk(server, 1.0, 1.2, strides=12)
    expect(page.locator("#guidance")).to_contain_text("12 of 20")
    walk(server, 1.0, 1.2, strides=8)
    walk(server, 1.05, 1.164)
    expect(page.locator(".leg .figure")).to_have_text(["+5.0 %", "\N{MINUS SIGN}3.0 %"])
    expect(page.locator(".verdict")).to_have_text(["✓ On target", ""])
    page.get_by_label("Trained leg").select_option("both")
    expect(page.locator(".verdict")).to_have_text(["✓ On target", "↑ Load more"])
    expect(page.locator(".left .detail")).to_have_text("1.05 BW, measured")
    zone = page.locator(".left .zone").bounding_box()
    assert top(page, ".left .bar") == pytest.approx(zone["y"] + zone["height"] / 2, abs=1)
    assert top(page, ".right .bar") > top(page, ".right .baseline") > top(page, ".right .zone")

    page.get_by_label("Lower the target").click(click_count=8)
    page.get_by_label("Measure").select_option(label="Knee abduction peak")
    expect(page.locator(".left .detail")).to_have_text("1.05 N·m/kg, estimated")
    expect(page.locator("#target-percent")).to_have_text("\N{MINUS SIGN}3 %")
    page.reload()
    expect(page.locator(".verdict")).to_have_text(["↓ Load less", "✓ On target"])
    page.get_by_label("Trained leg").select_option("right")
    expect(page.locator(".verdict")).to_have_text(["", "✓ On target"])
    expect(page.locator(".left .zone")).to_be_hidden()


@pytest.mark.parametrize("size", [SMALL_PHONE, PHONE, DESKTOP], ids=["small", "phone", "desktop"])
def test_the_page_fits_draws_both_legs_and_loads_nothing_from_outside(server, visit, size):
    page = visit(server.url, size)
    record_baseline(server)
    server.publish(make_estimates(rows=600), SENSORS, [])
    for canvas in ("trace", "stride"):
        page.wait_for_function(HAS_COLOUR, arg=[canvas, "--right"])
    page.wait_for_function(HAS_COLOUR, arg=["trace", "--left"])
    expect(page.locator("#band-key")).to_have_text("Reference walking, ±1 SD")
    assert page.evaluate("document.documentElement.scrollWidth") <= size["viewport"]["width"]
    for control in page.locator("button:visible, select:visible").all():
        assert min(control.bounding_box()[edge] for edge in ("width", "height")) >= 44
    loaded = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert len(loaded) > 5
    assert all(name.startswith(server.url) for name in loaded)


def test_the_tone_is_off_at_first_and_then_follows_the_verdict(server, visit):
    page = visit(server.url, before_load=RECORD_TONES)
    record_baseline(server)
    expect(page.locator(".verdict")).to_have_text(["↑ Load more"] * 2)
    assert page.evaluate("tones") == []
    page.get_by_role("button", name="Tone").click()
    for heard, (side, peak) in enumerate([("left", 1.0), ("right", 1.4)], start=2):
        server.publish(make_estimates([make_step(side, peak)]), SENSORS, [])
        page.wait_for_function("(count) => tones.length == count", arg=heard)
    assert page.evaluate("tones") == [660, 330, 1320]


def test_trouble_is_shown_in_words_and_as_text(server, visit):
    page = visit(server.url)
    walk(server, 1.0, 1.0)
    port = PortStatus("<b>usb</b>", problem="unplugged.")
    sensors = {"left_shin": make_status(Flag.CLIPPED), "waist": make_status(Flag.SILENT)}
    server.publish(make_estimates([make_step("left", None, flags=Flag.CLIPPED)]), sensors, [port])
    expect(page.locator(".leg .figure b")).to_have_text(["–", "1.00"])
    expect(page.locator(".left .why")).to_have_text(Flag.CLIPPED.reasons)
    expect(page.locator(".sensor .chip.bad")).to_have_text(["Left shin", "Waist"])
    expect(page.locator(".notice").first).to_have_text("<b>usb</b>: unplugged.")


def test_a_waist_sensor_opens_on_its_one_curve_with_its_models_warnings(server, visit):
    page = visit(server.url)
    step = make_step(sensor_set="waist", metrics={"loading_peak_bw": 1.1})
    step.curves[[name != "grf_vertical_bw" for name in OUTPUTS]] = float("nan")
    weak = {"walk": ("grf_vertical_bw", "loading_peak_bw")}
    models = {"waist": ModelIdentity("m", "waist", ("grf_vertical_bw",), weak)}
    server.publish(make_estimates([step]), {"waist": make_status()}, [], models)
    expect(page.locator("#origin")).to_have_text("BW, estimated")
    expect(page.locator(".cautions")).to_contain_text(["not specific to you"] * 2)
    page.get_by_label("Curve", exact=True).select_option(label="Knee flexion angle")
    page.get_by_label("Measure").select_option(label="Hip extension peak")
    for place in ("#curve-cautions", ".right .why"):
        expect(page.locator(place)).to_contain_text("These sensors do not give")


def test_numbers_go_when_the_link_does_and_the_token_brings_the_page_back(visit, tmp_path):
    locked = {"token_file": tmp_path / "token", "token_on_loopback": True}
    with LiveServer(WebAddress(port=0, **locked)) as server:
        page = visit(server.url)
        assert "token" not in page.url
        page.get_by_label("Raise the target").click()
        expect(page.locator("#target-percent")).to_have_text("+6 %")
        walk(server, 1.0, 1.0)
        expect(page.locator("#link")).to_have_text("Live")
    expect(page.locator("#link")).to_have_text("Offline")
    expect(page.locator(".leg .figure b")).to_have_text(["–", "–"])
    with LiveServer(WebAddress(port=urlsplit(server.url).port, **locked)):
        expect(page.locator("#link")).to_have_text("No data")


def test_symmetry_and_a_weight_bearing_limit_are_set_on_the_page(server, visit):
    page = visit(server.url)
    page.get_by_label("Goal").select_option("symmetry")
    page.get_by_label("Lower the target").click(click_count=5)
    expect(page.locator("#target-percent")).to_have_text("90 %")
    expect(page.locator("#guidance")).to_contain_text("from 90 to 111 % of the other leg's")
    walk(server, 0.92, 1.0)
    expect(page.locator(".left .figure")).to_have_text("92 %")
    expect(page.locator("#score")).to_contain_text("On target: 3 of 3 steps")

    page.get_by_label("Goal").select_option("limit")
    for typed, notice in (("heavy", "must be a number"), ("20,5", "can read low")):
        page.get_by_label("Limit", exact=True).fill(typed)
        page.keyboard.press("Enter")
        expect(page.locator("#cautions .notice").first).to_contain_text(notice)
    standing = Samples.from_columns(np.arange(9) / 100, {"left_insole_force_n": np.full(9, 245)})
    server.publish(make_estimates(), SENSORS, [], samples=standing)
    expect(page.locator(".left .figure")).to_have_text("25 kg")
    expect(page.locator(".verdict")).to_have_text(["↓ Over the limit", ""])


def test_taps_that_outrun_the_devices_answer_move_the_goal_just_chosen(server, visit):
    page = visit(server.url)
    expect(page.locator("#target-percent")).not_to_be_empty()
    page.evaluate("""() => {
        const goal = document.getElementById("goal");
        goal.value = "symmetry";
        goal.dispatchEvent(new Event("change"));
        for (let tap = 0; tap < 3; tap++) document.getElementById("lower").click();
    }""")
    expect(page.locator("#target-percent")).to_have_text("92 %")


class Diary(FeedbackLog):
    report = None

    def write_report(self, out):
        if self.report is None:
            raise LimbloadError("The store holds no steps.")
        out.write_text(self.report)


def test_the_patients_page_opens_on_the_day_the_sensors_and_the_report(visit):
    diary = Diary(70)
    with LiveServer(WebAddress(port=0), diary=diary) as server:
        page = visit(server.url)
        saved = {"last_saved": "2026-03-01T09:30:00+01:00", "last_saved_ago_s": 7200}
        server.show("today", {"date": "2026-03-01", "steps": 812, "wear_s": 7500, **saved})
        ports = [PortStatus("ble:a", roles=("left_shin",), battery_percent=15)]
        ports += [PortStatus("ble:b", roles=("waist",), battery_percent=80)]
        server.publish(None, SENSORS | {"right_shin": make_status(Flag.FEEBLE_SWING)}, ports)
        expect(page.locator(".totals")).to_have_text("812 steps counted 2 h 5 min worn")
        expect(page.locator("#today")).to_contain_text("Recording. Last saved today at 09:30.")
        expect(page.locator(".sensor .muted")).to_contain_text(
            ["battery 15 %, charge it soon", "working", "not sending · battery 80 %"]
        )
        assert top(page, "#today") < top(page, "#status") < top(page, "#feedback")
        assert request(server.url, "/report")[0] == 503
        diary.report = "<h1>Eight weeks</h1>"
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Open the report").click()
        expect(opened.value.locator("h1")).to_have_text("Eight weeks")
    expect(page.locator("#steps")).to_have_text("–")

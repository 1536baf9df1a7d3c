"""Headless Chromium, for pages served on loopback."""

import os
import shutil

import pytest

PHONE = {"viewport": {"width": 390, "height": 844}, "device_scale_factor": 2, "has_touch": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PATIENCE_MS = 60_000

_QUIET_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--no-proxy-server",
]


@pytest.fixture(scope="module")
def browser(need):
    """Module scope, since Playwright keeps an event loop running on this thread while it lives."""
    from playwright.sync_api import expect, sync_playwright

    path = os.environ.get("LIMBLOAD_CHROMIUM") or shutil.which("chromium")
    need(path, "install chromium, or name a browser in LIMBLOAD_CHROMIUM")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET_NETWORK)


@pytest.fixture
def open_page(browser):
    """`open_page(url, size=PHONE)`. A script error or a blocked asset fails the test."""
    contexts, faults = [], []

    def note_blocked(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def open_at(url, size=PHONE, before_load="", **options):
        contexts.append(browser.new_context(**size, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", note_blocked)
        page.add_init_script(before_load)
        page.goto(url)
        return page

    yield open_at
    for context in contexts:
        context.close()
    assert not faults

"""`limbload monitor`: ports in, store out, until a signal comes."""

import math
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.metadata import version

from limbload.compile.errors import LimbloadError
from limbload.edge.estimation.estimator import Estimator
from limbload.edge.live.loop import Update, estimate_live
from limbload.edge.live.narrator import Narrator
from limbload.edge.live.outlet import Outlet
from limbload.edge.live.reading import read_blocks
from limbload.edge.live.stop import StopSignal
from limbload.edge.live.wording import in_words, problems
from limbload.edge.monitor.clock import Clock
from limbload.edge.monitor.config import Settings
from limbload.edge.monitor.recorder import Recorder
from limbload.edge.monitor.saver import Saver
from limbload.edge.monitor.watchdog import Watchdog
from limbload.edge.store.database import DamagedStoreError
from limbload.edge.store.dates import local_zone_name
from limbload.edge.store.records import Session
from limbload.edge.store.recovery import set_aside
from limbload.edge.store.writer import StoreWriter
from limbload.firmware_bridge.ports import SerialSource

# Longer than one port waits for another, and short enough to be saved within 5 s.
_FLUSH_AFTER_SILENCE_S = 2.5


def estimator_for(settings: Settings) -> Estimator:
    """Ready for any sensor, since they come and go. Raises for a bad body size or model."""
    return Estimator(
        settings.mass_kg,
        settings.height_m,
        use=settings.use,
        model=settings.model,
        engine=settings.engine,
    )


def run_monitor(settings: Settings) -> None:
    """Record until SIGTERM or Ctrl-C. Messages go to stderr, which never holds up the sensors."""
    with ExitStack() as stack:
        stop = stack.enter_context(StopSignal())
        log = stack.enter_context(Outlet(sys.stderr))
        estimator = estimator_for(settings)
        writer = stack.enter_context(_open_store(settings, log.line))
        server = None
        if settings.web is not None:
            from limbload.edge.web import LiveServer

            server = stack.enter_context(LiveServer(settings.web))
            log.line(server.invitation(qr_code=log.is_terminal))
        source = stack.enter_context(SerialSource(settings.ports, wait_for_ports=True))
        log.line(f"Recording into {settings.store}. Waiting for the sensors.")
        watchdog = Watchdog()
        watchdog.send("READY=1")
        narrator = Narrator(log.line)
        steps = 0
        updates = _flushed(estimate_live(read_blocks(source, stop), source, estimator), estimator)
        with closing(record(updates, writer, settings, Clock(), watchdog.beat)) as recorded:
            for update in recorded:
                if server is not None:
                    server.publish(update.estimates, update.sensors, update.ports, update.models)
                narrator.observe(_news(update))
                steps += len(update.estimates.steps)
        log.line(f"Stopped. Steps saved in this run: {steps}.")


def record(
    updates: Iterable[Update],
    writer: StoreWriter,
    settings: Settings,
    clock: Clock,
    all_is_well: Callable[[], None] = lambda: None,
) -> Generator[Update, None, None]:
    """Save the updates as they pass through. `all_is_well` is not called while the disk hangs."""
    zone = settings.timezone or local_zone_name()
    facts = Session(0, 0, False, zone, settings.mass_kg, settings.height_m, version("limbload"))
    recorder = None
    with Saver(writer) as saver:
        ended_well = False
        try:
            for update in updates:
                if recorder is None and len(update.samples):
                    recorder = Recorder(
                        facts,
                        update.models.values(),
                        clock,
                        first_s=float(update.samples.time_s[0]),
                        store_end_s=writer.end_s,
                        last_anchor_id=writer.last_anchor_id,
                        keep_raw=settings.raw_cap_mb > 0,
                    )
                if recorder is not None:
                    recorder.add(update.samples, update.estimates.steps, update.sensors)
                    recorder.disconnections = sum(port.disconnects for port in update.ports)
                if ready := saver.ready():
                    all_is_well()
                if recorder is not None and recorder.due and (ready or recorder.backlogged):
                    saver.save(recorder.take())
                yield update
            ended_well = True
        finally:
            if recorder is not None and not saver.failed:
                saver.save(recorder.take(last=ended_well))


def _flushed(updates: Iterable[Update], estimator: Estimator) -> Iterator[Update]:
    """The estimator holds a step until it sees what follows. If nothing does, ask for it."""
    heard_s = math.inf
    for update in updates:
        if len(update.samples):
            heard_s = time.monotonic()
        elif time.monotonic() - heard_s > _FLUSH_AFTER_SILENCE_S:
            heard_s = math.inf
            yield replace(update, estimates=estimator.finish())
        yield update


def _open_store(settings: Settings, say: Callable[[str], None]) -> StoreWriter:
    path = settings.store
    try:
        writer = StoreWriter(path, raw_cap_mb=settings.raw_cap_mb)
    except DamagedStoreError:
        if not settings.replace_damaged_store:
            raise
        say(f"{path} was damaged. It is kept as {set_aside(path)} for limbload recover.")
        writer = StoreWriter(path, raw_cap_mb=settings.raw_cap_mb)
    with ExitStack() as on_failure:
        on_failure.push(writer)
        if "simulated" in writer.info:
            raise LimbloadError(f"{path} holds simulated data. Record a person into a new store.")
        label = writer.info.get("label")
        if settings.label and label and settings.label != label:
            raise LimbloadError(
                f"{path} holds the data of {label!r}, not {settings.label!r}. Give each person a "
                "store of their own."
            )
        if settings.label:
            writer.describe({"label": settings.label})
        on_failure.pop_all()
    return writer


def _news(update: Update) -> Iterator[str]:
    yield from problems(update.sensors, update.ports)
    roles = sorted({role for port in update.ports if not port.problem for role in port.roles})
    if roles:
        yield f"Receiving {', '.join(map(in_words, roles))}."
    if roles and all(role.endswith("insole") for role in update.sensors):
        yield "Insoles alone give no steps. Connect a shin or waist sensor."

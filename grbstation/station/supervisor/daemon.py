"""The live station: the pipeline, watched until it is told to stop."""

import logging
import time
from collections import defaultdict
from contextlib import ExitStack, closing

from grbstation import __version__
from grbstation.config.settings import Settings
from grbstation.station.supervisor.announcer import Announcer
from grbstation.station.supervisor.monitor.site import Monitor
from grbstation.station.supervisor.monitor.view import View, channel_name
from grbstation.station.supervisor.pipeline import Pipeline
from grbstation.station.supervisor.stop_requests import stop_requests
from grbstation.station.supervisor.systemd import Notifier
from grbstation.station.wire.logs import Allowance
from grbstation.station.wire.states import STATE_WORDS, State

log = logging.getLogger(__name__)

_POLL_S = 0.2
_SETTLE_S = 1.0  # a state is logged once it has lasted this long


def run_station(settings: Settings) -> None:
    notifier = Notifier()
    with stop_requests() as signals, ExitStack() as stack:
        pipeline = Pipeline(settings)
        view = View(pipeline, settings)
        pipeline.observers.append(view.arrivals)
        monitor = stack.enter_context(closing(Monitor(view)))
        if settings.announce:
            pipeline.observers.append(stack.enter_context(closing(Announcer(settings.announce.listen))))
        stack.enter_context(pipeline)
        monitor.start()
        states, ready = _StateLog(), False
        while not signals:
            pipeline.poll(_POLL_S)
            monitor.sample()
            if not ready and all(stage.has_worked for stage in pipeline.stages if stage.essential):
                ready = True
                notifier.send("READY=1")
                log.info("grbstation %s is running; its page is at http://%s/", __version__, settings.monitor.listen)
            if not view.stalled():
                notifier.feed_watchdog()
            notifier.status(states.follow(pipeline))
        notifier.send("STOPPING=1")
        pipeline.stop()
    log.info("Stopped")


class _StateLog:
    def __init__(self) -> None:
        self._present: dict[str, tuple[State, float]] = {}
        self._settled: dict[str, State] = {}
        self._logged: dict[str, State] = {}
        self._allowances: defaultdict[str, Allowance] = defaultdict(Allowance)

    def follow(self, pipeline: Pipeline) -> str:
        """Log each channel's changes of state, and return all their states on a line."""
        now = time.monotonic()
        for channel in pipeline.board.channels():
            name = channel_name(channel)
            state = channel["state"]
            if name not in self._present or self._present[name][0] != state:
                self._present[name] = (state, now)
            if now - self._present[name][1] < _SETTLE_S:
                continue
            self._settled[name] = state
            # A change that must wait is logged later, so the log never ends on a state that has passed.
            if self._logged.get(name) != state and self._allowances[name].take():
                self._logged[name] = state
                esn0_db = channel["signal"] and channel["signal"]["esn0_db"]
                level = logging.INFO if state == "receiving" else logging.WARNING
                reading = f", Es/N0 {esn0_db:.1f} dB" if esn0_db else ""
                log.log(level, "%s: %s%s", name, STATE_WORDS[state], reading, extra={"limited": True})
        return "; ".join(f"{name}: {STATE_WORDS[state]}" for name, state in self._settled.items()) or "starting"

"""The live station: the pipeline, watched until it is told to stop, and changed when it is told to reload."""

import logging
import signal
import time
from contextlib import ExitStack
from pathlib import Path

from grbstation import __version__
from grbstation.config.settings import Settings
from grbstation.errors import StationError
from grbstation.station.supervisor.announcer import Announcer
from grbstation.station.supervisor.keepsakes import Keepsakes
from grbstation.station.supervisor.loss_ledger import LossLedger
from grbstation.station.supervisor.loss_log import LossLog
from grbstation.station.supervisor.monitor.site import Monitor
from grbstation.station.supervisor.monitor.view import View
from grbstation.station.supervisor.pipeline import Pipeline
from grbstation.station.supervisor.scan_announcer import ScanAnnouncer
from grbstation.station.supervisor.settings_checks import load_settings
from grbstation.station.supervisor.state_log import StateLog
from grbstation.station.supervisor.stop_requests import signals_received, stop_requests
from grbstation.station.supervisor.systemd import Notifier

log = logging.getLogger(__name__)

_POLL_S = 0.2


def run_station(settings: Settings, path: Path) -> None:
    """`path` is read again on SIGHUP."""
    with stop_requests() as stops, signals_received(signal.SIGHUP) as reloads, ExitStack() as stack:
        daemon = _Daemon(settings, stack)
        while not stops:
            if reloads and daemon.is_settled:
                reloads.clear()
                daemon.reload(path)
            daemon.step()
        daemon.stop()
    log.info("Stopped")


class _Daemon:
    def __init__(self, settings: Settings, stack: ExitStack) -> None:
        self.is_settled = False  # every stage of reception has started
        self._notifier = Notifier()
        self._pipeline = Pipeline(settings)
        self._view = View(self._pipeline)
        self._monitor = Monitor(self._view)
        stack.callback(self._monitor.close)
        self._announcer = Announcer()
        stack.callback(self._announcer.close)
        self._announcer.listen(settings.announce.listen if settings.announce else None)
        self._scans = ScanAnnouncer(self._pipeline, self._announcer)
        self._pipeline.observers += [self._view.arrivals, self._announcer, self._scans]
        stack.enter_context(self._pipeline)
        self._keepsakes = Keepsakes()
        self._keepsakes.keep_in(settings.output.folder if settings.output else None)
        self._ledger = LossLedger(self._pipeline, self._view.losses)
        self._pipeline.observers.append(self._ledger)
        self._monitor.start()
        self._states, self._losses = StateLog(), LossLog()
        self._fallback: Settings | None = None  # the settings before a reload, until the new ones have proved good
        self._greeting = f"grbstation {__version__} is running; its page is at http://{settings.monitor.listen}/"

    def step(self) -> None:
        try:
            self._pipeline.poll(_POLL_S)
        except StationError as error:  # a stage refuses to start
            if not self._fallback:
                raise
            self._fall_back(error)
        self._monitor.sample()
        self._scans.tick()
        self._ledger.losses_reported()
        self._losses.follow(self._view.losses(), time.monotonic())
        if not self.is_settled and all(stage.has_worked for stage in self._pipeline.stages if stage.essential):
            self.is_settled, self._fallback = True, None
            self._notifier.send("READY=1")
            log.info("%s", self._greeting, extra={"limited": True})
        if not self._view.stalled():
            self._notifier.feed_watchdog()
        self._notifier.status(self._states.follow(self._pipeline))

    def reload(self, path: Path) -> None:
        self._notifier.send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        self.is_settled, self._fallback = False, self._pipeline.settings
        try:
            changed = self._apply(load_settings(path))
        except StationError as error:
            self._fall_back(error)
        else:
            self._greeting = f"Reloaded {path}; stages started or stopped: {', '.join(changed) or 'none'}"

    def stop(self) -> None:
        self._notifier.send("STOPPING=1")
        self._pipeline.stop()
        self._scans.tick(stopping=True)
        self._losses.follow(self._view.losses(), time.monotonic())
        self._losses.close()
        self._ledger.close()
        self._keepsakes.keep_metrics(self._monitor.metrics())

    def _apply(self, settings: Settings) -> list[str]:
        self._monitor.listen(settings.monitor.listen)
        self._announcer.listen(settings.announce.listen if settings.announce else None)
        changed = self._pipeline.apply(settings)
        self._keepsakes.keep_in(settings.output.folder if settings.output else None)
        return changed

    def _fall_back(self, error: StationError) -> None:
        assert self._fallback
        self._pipeline.count("refused_reloads")
        for line in str(error).splitlines():
            log.error("The new settings are refused: %s", line, extra={"limited": True})
        settings, self._fallback, self._greeting = self._fallback, None, "Keeping the old settings"
        self._apply(settings)

"""The thread that keeps a radio open and read, whatever the demodulator is doing."""

import logging
import sys
import threading
import time
from contextlib import closing

from grbstation.config.sources import SoapySource
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.inputs.live import ByteBlock, Reading, SampleBlock
from grbstation.inputs.soapy.binding import find_driver, load_binding, relay_log
from grbstation.inputs.soapy.drivers import peculiarities
from grbstation.inputs.soapy.gain_search import GainSearch
from grbstation.inputs.soapy.gains import Gain
from grbstation.inputs.soapy.radio import Radio, check_without_radio
from grbstation.inputs.soapy.ring import Ring

log = logging.getLogger(__name__)

_READ_TIMEOUT_US = 100_000
_SILENCE_S = 2.0  # most drivers show an unplugged radio only by having nothing to give
_MAX_ERRORS = 10  # in a row
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 4.0
_FIRST_OPEN_S = 10.0  # start-up waits this long to learn whether the radio takes the settings
_STUCK_S = 5.0
_STUCK_OPENING_S = 60.0  # which may load firmware
_CLOSE_S = 1.0
_TIME_JUMP_NS = 10_000
_GAIN_SETTLING_S = 0.4  # the radio's own buffers, and the age of the station's newest reading
_OVERFLOWS_TO_ADVISE = 10
# The binding lets go of the GIL in every call. By default each return could wait 5 ms for it, longer than a read lasts.
_SWITCH_INTERVAL_S = 0.0002


class SoapyInput:
    """A `LiveInput`. Only ending the process frees a driver that is stuck in a call, so `read` then raises."""

    def __init__(self, settings: SoapySource, default_frequency_hz: float) -> None:
        self.counts = Counters(
            "samples",
            "radio_opens",
            "radio_open_failures",
            "radio_timeouts",
            "radio_short_reads",
            "radio_time_jumps",
            "radio_gain_searches",
        )
        self.losses = Counters("radio_overflows", "radio_read_errors", "radio_outages", "queue_full_samples")
        self._settings = settings
        # An oscillator above the signal mirrors the spectrum, which the demodulator finds by itself.
        self._frequency_hz = abs((settings.frequency or default_frequency_hz) - (settings.downconverter or 0))
        self._soapy = load_binding()
        relay_log(self._soapy)
        self._driver = find_driver(self._soapy, settings.device["driver"])
        try:
            check_without_radio(self._driver, settings)
        except StationError as error:
            raise StationError(f"{settings.name or self._driver}: {error}") from None
        self._ring = Ring(self.losses)
        self._search: GainSearch | None = None
        # The gain that the radio has, and how many samples must have left the ring before they all show it.
        self._gain_set: tuple[Gain | None, float] = (None, 0.0)
        self._samples_taken = 0
        self._closing, self._tried = threading.Event(), threading.Event()
        self._refusal: StationError | None = None
        self._fault: Exception | None = None
        self._complaint = ""
        self._patience_s = _STUCK_OPENING_S
        self._unanswered_s = 0.0  # `read` adds to it, and each return from the driver clears it
        self._read_at = time.monotonic()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._thread = threading.Thread(target=self._run, name="radio", daemon=True)
        self._thread.start()
        self._tried.wait(_FIRST_OPEN_S)
        self._tried.set()  # from here on, a refusal is only logged
        if self._refusal:
            self.close()
            raise self._refusal

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        if self._fault:
            raise self._fault
        now = time.monotonic()
        # Time in which this whole process stood still is not the driver's doing.
        self._unanswered_s += min(now - self._read_at, 0.5)
        self._read_at = now
        if self._unanswered_s > self._patience_s:
            raise StationError(f"the {self._driver} driver has been stuck in a call for {self._patience_s:g} s")
        blocks = self._ring.take(timeout_s)
        self._samples_taken += sum(len(block.channels[0]) for block in blocks)
        return [*blocks]

    def observe(self, reading: Reading) -> None:
        """What the demodulator makes of the samples, a few times a second."""
        gain, shown_from = self._gain_set
        if (
            self._search
            and gain == self._search.gain
            and self._samples_taken + self.losses["queue_full_samples"] >= shown_from
        ):
            self._search.take(reading)
            self.counts["radio_gain_searches"] = self._search.searches

    def depths(self) -> dict[str, int]:
        return {"sample_blocks": len(self._ring)}

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        wait_s = 0.0
        try:
            while not self._closing.wait(wait_s):
                samples = self.counts["samples"]
                self._unanswered_s, self._patience_s = 0.0, _STUCK_OPENING_S
                if radio := self._open():
                    with closing(radio):
                        self._stream(radio)
                worked = self.counts["samples"] > samples
                wait_s = _FIRST_RETRY_S if worked else min(max(2 * wait_s, _FIRST_RETRY_S), _LAST_RETRY_S)
                self._unanswered_s, self._patience_s = 0.0, _STUCK_OPENING_S
        except Exception as error:
            self._fault = error
            self._tried.set()

    def _open(self) -> Radio | None:
        try:
            radio = Radio(self._soapy, self._driver, self._settings, self._frequency_hz)
        except (StationError, RuntimeError) as error:
            self.counts["radio_open_failures"] += 1
            advice = "" if isinstance(error, StationError) else peculiarities(self._driver).opening_advice
            if isinstance(error, StationError) and not self._tried.is_set():
                self._refusal = StationError(f"{self._settings.name or self._driver}: {error}")
            elif str(error) != self._complaint:
                log.warning(
                    "Waiting for the %s radio, which does not open: %s",
                    self._driver,
                    ". ".join(filter(None, (str(error), advice))),
                )
            self._complaint = str(error)
            self._tried.set()
            return None
        self._complaint = ""
        self.counts["radio_opens"] += 1
        self._gain_set = (None, 0.0)
        if radio.ladder and (not self._search or self._search.ladder != radio.ladder):
            self._search = GainSearch(radio.ladder)
        log.info("Opened %s at %.7g MHz, %.7g MS/s", radio.name, self._frequency_hz / 1e6, radio.sample_rate_hz / 1e6)
        self._tried.set()
        return radio

    def _stream(self, radio: Radio) -> None:
        self._ring.start(len(self._settings.channels), radio.dtype, radio.sample_rate_hz, radio.full_scale)
        self._unanswered_s, self._patience_s = 0.0, _STUCK_S
        try:
            self._read_until_closed(radio)
        except RuntimeError as error:
            self.losses["radio_outages"] += 1
            log.warning("Lost the radio (%s); opening it again", error)
        self._ring.gap()

    def _read_until_closed(self, radio: Radio) -> None:
        soapy, ring, counts = self._soapy, self._ring, self.counts
        sample_ns = 1e9 / radio.sample_rate_hz
        heard_at, errors, expected_ns = time.monotonic(), 0, None
        while not self._closing.is_set():
            if self._search and (gain := self._search.gain) != self._gain_set[0]:
                radio.set_gain(gain)
                self._gain_set = (gain, counts["samples"] + _GAIN_SETTLING_S * radio.sample_rate_hz)
            starts, room = ring.room()
            addresses = [starts[place] for place in radio.places]
            result = radio.device.readStream(radio.stream, addresses, room, 0, _READ_TIMEOUT_US)
            self._unanswered_s = 0.0
            count = result.ret
            if count > 0:
                heard_at, errors, flags = time.monotonic(), 0, result.flags
                counts["samples"] += count
                counts["radio_short_reads"] += count < room
                ring.wrote(min(count, room))
                if flags & soapy.SOAPY_SDR_END_ABRUPT:
                    self.losses["radio_overflows"] += 1
                    ring.gap()
                    expected_ns = None
                elif flags & soapy.SOAPY_SDR_HAS_TIME and radio.has_time and result.timeNs:
                    # All that a LimeSDR shows of an overflow. It is no gap, in case the clock is only the computer's.
                    time_ns = result.timeNs
                    counts["radio_time_jumps"] += expected_ns is not None and abs(time_ns - expected_ns) > _TIME_JUMP_NS
                    expected_ns = time_ns + round(count * sample_ns)
                continue
            if count in (0, soapy.SOAPY_SDR_TIMEOUT):  # late, but nothing is lost yet
                counts["radio_timeouts"] += 1
                ring.hand_over()
            else:
                overflow = count == soapy.SOAPY_SDR_OVERFLOW
                self.losses["radio_overflows" if overflow else "radio_read_errors"] += 1
                errors, expected_ns = errors + (not overflow), None
                if overflow and self.losses["radio_overflows"] % _OVERFLOWS_TO_ADVISE == 0:
                    log.warning("The radio keeps overflowing: %s", radio.driver.overflow_advice)
                ring.gap()
            if errors >= _MAX_ERRORS:
                raise RuntimeError(soapy.errToStr(count))
            if time.monotonic() - heard_at > _SILENCE_S:
                raise RuntimeError(f"no samples for {_SILENCE_S:g} s")
            time.sleep(0.001)  # an unplugged Airspy returns at once

"""The two broadcasts, and what differs between them for the station. Heavy layers are imported only when built."""

from dataclasses import dataclass

from grbstation.dvbs2 import modes
from grbstation.errors import StationError
from grbstation.gvar import records
from grbstation.inputs.framing import DESCRIPTIONS, Unit
from grbstation.inputs.recording import Recording
from grbstation.layers import Receiver


@dataclass(frozen=True)
class Downlink:
    name: str
    workers: tuple[str, ...]  # a packet worker for each polarization
    units: tuple[Unit, ...]
    frequency_hz: float
    symbol_rates_hz: tuple[float, ...]
    min_sample_rate_hz: float  # nothing below can work
    advised_sample_rate_hz: float
    threshold_db: float  # the Es/N0 below which next to nothing is decoded

    def receiver(self, sample_rate_hz: float, channels: int = 1) -> Receiver:
        if self.name == "gvar":
            from grbstation.gvar.receiver import GvarReceiver

            return GvarReceiver(sample_rate_hz, channels)
        from grbstation.dvbs2.receiver import Dvbs2Receiver

        return Dvbs2Receiver(sample_rate_hz, channels)

    def check_sample_rate(self, sample_rate_hz: float) -> None:
        if sample_rate_hz < self.min_sample_rate_hz:
            hint = f" Did you mean {sample_rate_hz:g}e6?" if 2 <= sample_rate_hz <= 130 else ""
            if sample_rate_hz >= DOWNLINKS["gvar"].advised_sample_rate_hz:
                hint = " If the signal is GVAR, set the downlink to gvar."
            raise StationError(
                f"a sample rate of {sample_rate_hz / 1e6:g} MS/s is too low: {self.name.upper()} sends "
                f"{self.symbol_rates_hz[0]:,.0f} symbols a second, and needs a sample rate of "
                f"{self.advised_sample_rate_hz / 1e6:g} MS/s or more.{hint}"
            )
        if sample_rate_hz > modes.MAX_SAMPLE_RATE_HZ:
            raise StationError(
                f"a sample rate of {sample_rate_hz / 1e6:g} MS/s is past the limit of "
                f"{modes.MAX_SAMPLE_RATE_HZ / 1e6:g} MS/s"
            )

    def check_recording(self, recording: Recording, rate_option: str = "--sample-rate") -> None:
        """Refuse a recording that this downlink cannot play."""
        try:
            if recording.framing and (recording.framing == "gvar") != (self.name == "gvar"):
                other = "grb" if self.name == "gvar" else "gvar"
                raise StationError(f"it holds {DESCRIPTIONS[recording.framing]}: set the downlink to {other}")
            if not recording.framing and recording.layout.sample_rate_hz is None:
                if recording.size_bytes == 0:
                    raise StationError("no signal found: it is empty")
                raise StationError(f"neither its name nor a header gives the sample rate: set {rate_option}")
            if not recording.framing:
                self.check_sample_rate(recording.sample_rate_hz)
        except StationError as error:
            raise StationError(f"{recording.name}: {error}") from None


DOWNLINKS = {
    "grb": Downlink(
        name="grb",
        workers=("rhcp", "lhcp"),
        units=("cadu", "packet"),
        frequency_hz=1686.6e6,
        symbol_rates_hz=(modes.QPSK.symbol_rate_hz, modes.PSK8.symbol_rate_hz),
        min_sample_rate_hz=modes.MIN_SAMPLE_RATE_HZ,
        advised_sample_rate_hz=10e6,
        threshold_db=6.4,
    ),
    "gvar": Downlink(
        name="gvar",
        workers=("gvar",),
        units=("gvar",),
        frequency_hz=1685.7e6,
        symbol_rates_hz=(records.BIT_RATE,),
        min_sample_rate_hz=2.2e6,
        advised_sample_rate_hz=2.4e6,
        threshold_db=4.0,
    ),
}


def choose_downlink(name: str | None, recording: Recording | None = None) -> Downlink:
    """The one that was asked for; otherwise GRB, unless the recording is plainly GVAR."""
    name = (name or ("gvar" if recording and recording.framing == "gvar" else "grb")).strip().lower()
    if name not in DOWNLINKS:
        raise StationError(f"unknown downlink {name!r}: choose grb or gvar")
    return DOWNLINKS[name]

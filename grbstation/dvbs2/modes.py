"""The two DVB-S2 modes that GRB uses, and their sizes (ETSI EN 302 307-1). Importing this is cheap."""

from dataclasses import dataclass

from grbstation.errors import StationError

ROLL_OFF = 0.25
CODEWORD_BITS = 64_800
HEADER_SYMBOLS = 90
SLOT_SYMBOLS = 90
PILOT_SYMBOLS = 36
PILOT_PERIOD_SYMBOLS = 1_440  # of data, between two pilot blocks
DUMMY_FRAME_SYMBOLS = 3_330


@dataclass(frozen=True, eq=False)  # there is one of each, and hashing the fields is slow
class Mode:
    name: str
    modcod: int
    symbol_rate_hz: float
    bits_per_symbol: int
    bbframe_bytes: int
    bch_errors: int  # how many the outer code corrects
    ldpc_table: str
    threshold_db: float  # the standard's Es/N0 for nearly error-free reception

    @property
    def bch_codeword_bytes(self) -> int:
        return self.bbframe_bytes + 2 * self.bch_errors

    @property
    def data_symbols(self) -> int:
        return CODEWORD_BITS // self.bits_per_symbol

    def frame_symbols(self, pilots: bool = False) -> int:
        return plframe_symbols(self.data_symbols, pilots)

    def frame_seconds(self, pilots: bool = False) -> float:
        return self.frame_symbols(pilots) / self.symbol_rate_hz


def plframe_symbols(data_symbols: int, pilots: bool) -> int:
    pilot_blocks = (data_symbols - 1) // PILOT_PERIOD_SYMBOLS if pilots else 0
    return HEADER_SYMBOLS + data_symbols + pilot_blocks * PILOT_SYMBOLS


QPSK = Mode("QPSK 9/10", 11, 8_665_938.0, 2, 7_274, 8, "ldpc_9_10.txt", 6.42)
PSK8 = Mode("8PSK 2/3", 13, 7_825_768.0, 3, 5_380, 10, "ldpc_2_3.txt", 6.62)
MODES = {"qpsk": QPSK, "8psk": PSK8}

# Just above the QPSK symbol rate. The signal is 10.83 MHz wide, so rates under 10 MS/s cost sensitivity.
MIN_SAMPLE_RATE_HZ = 8.7e6
MAX_SAMPLE_RATE_HZ = 130e6


def check_sample_rate(sample_rate_hz: float) -> None:
    given = f"a sample rate of {sample_rate_hz / 1e6:g} MS/s"
    if not sample_rate_hz >= MIN_SAMPLE_RATE_HZ:
        raise StationError(
            f"{given} is too low for GRB, which sends {QPSK.symbol_rate_hz / 1e6:.2f} million symbols a second: "
            f"it needs 10 MS/s or more ({MIN_SAMPLE_RATE_HZ / 1e6:g} MS/s at the very least, with a strong signal)"
        )
    if sample_rate_hz > MAX_SAMPLE_RATE_HZ:
        raise StationError(f"{given} is too high for GRB: use 10 to {MAX_SAMPLE_RATE_HZ / 1e6:g} MS/s")

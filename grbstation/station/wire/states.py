"""The states that a source's channel can be in, worst first."""

from typing import Literal

State = Literal["compiling", "no_input", "no_signal", "too_weak", "crc_failing", "fill_only", "receiving"]
STATE_WORDS: dict[State, str] = {
    "compiling": "compiling the demodulator",
    "no_input": "no input",
    "no_signal": "no signal found",
    "too_weak": "signal found, but too weak to decode",
    "crc_failing": "locked, but every CRC fails",
    "fill_only": "locked, fill only",
    "receiving": "locked, receiving",
}
LOCKED_STATES = ("crc_failing", "fill_only", "receiving")

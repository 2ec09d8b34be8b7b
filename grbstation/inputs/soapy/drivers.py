"""Each driver's peculiarities, from its source. A driver that is not listed is taken at its word."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# An element's setting at the least and at the most gain. None is that end of the range which the driver reports.
Travel = tuple[float | None, float | None]


@dataclass(frozen=True)
class Driver:
    # Gain
    gain_travel: Mapping[str, Travel] = field(default_factory=dict)  # moved together; empty for the overall gain
    gain_unit: str = "dB"
    gain_is_sum_of_steps: bool = False  # and the driver would spend it on one element after another
    gains_left_by_agc: Mapping[str, float] = field(default_factory=dict)
    # Samples
    rail_share: float = 1.0  # where the converter clips, as a share of the full scale that the driver reports
    echoes_any_rate: bool = False  # it reports the rate that was asked for, even one that the radio refused
    # Stream
    stream_defaults: Mapping[str, str] = field(default_factory=dict)
    stream_keys: tuple[str, ...] | None = None  # all that it reads; None if that is not known
    overflow_advice: str = "give it a USB controller of its own, or lower the sample rate"
    # Two channels
    has_one_channel_a_stream: bool = False
    needs_channels_in_order: bool = False
    needs_timed_start: bool = False
    loses_time_with_two_channels: bool = False  # and with it, word of overflows
    # Versions and models
    good_from: tuple[int, ...] = ()  # an older module cannot stream two channels, and has no bias tee
    marks_of_good: tuple[str, ...] = ()  # settings or stream arguments that no older one lists
    models_without_bias_tee: tuple[str, ...] = ()  # though the driver lists the setting
    # What to try when it does not open
    opening_advice: str = ""


DRIVERS = {
    # libairspy's own tables keep VGA from 4 to 13, MIX to 12 and LNA to 14.
    "airspy": Driver(
        gain_travel={"LNA": (0, 14), "MIX": (0, 12), "VGA": (4, 13)},
        gain_unit="steps",
        gain_is_sum_of_steps=True,
        gains_left_by_agc={"VGA": 8},
        rail_share=0.5,
        echoes_any_rate=True,
        stream_keys=(),
        overflow_advice="give it a USB controller of its own, or set `settings: bitpack=true`",
    ),
    "bladerf": Driver(
        stream_defaults={"buflen": "65536"},  # its own gives 4,096 samples a read, and holds only 9 ms of them
        stream_keys=("buffers", "buflen", "transfers", "meta"),
        overflow_advice="use a USB 3 port, or set `stream: buffers=64`",
        needs_channels_in_order=True,
        loses_time_with_two_channels=True,
        good_from=(0, 4, 2),
        marks_of_good=("meta", "biastee_rx"),
        models_without_bias_tee=("bladerf1",),
        opening_advice="If it is plugged in, it may lack its FPGA image, which must be in its flash or in "
        "/usr/share/Nuand/bladeRF: the service cannot see a home folder",
    ),
    "hackrf": Driver(gain_travel={"AMP": (0, 0), "LNA": (0, 40), "VGA": (0, 50)}, stream_keys=("buffers",)),
    "lime": Driver(
        stream_keys=("bufferLength", "latency", "linkFormat", "skipCal", "alignPhase"),
        overflow_advice="use a USB 3 port, or raise `bufferLength` in `stream`",
    ),
    # Both elements are reductions.
    "sdrplay": Driver(
        gain_travel={"IFGR": (59, 25), "RFGR": (None, 0)},
        stream_keys=(),
        has_one_channel_a_stream=True,
        opening_advice="Check that SDRplay's API service is running: systemctl status sdrplay",
    ),
    "uhd": Driver(
        needs_timed_start=True,
        overflow_advice="use a USB 3 port, or add num_recv_frames=256 to `device`",
        opening_advice="If it is plugged in, it may lack its images: run `sudo uhd_images_downloader`, from uhd-host",
    ),
}


def peculiarities(driver: str) -> Driver:
    return DRIVERS.get(driver.lower(), Driver())

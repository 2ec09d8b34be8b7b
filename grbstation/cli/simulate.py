"""`grbstation simulate`: a broadcast, written to a file at any layer."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from grbstation import downlinks
from grbstation.cli import options
from grbstation.downlinks.face import Downlink, Transmission
from grbstation.errors import StationError, parsed
from grbstation.text import either
from grbstation.units import parse_hertz, parse_number, parse_seconds

if TYPE_CHECKING:
    from grbstation.simulate.recording import Radio
    from grbstation.simulate.session import Session

MAX_SECONDS = 7 * 86_400


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


@options.with_downlink_options("simulate_options")
def command(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Its extension chooses the layer: frames, such as .cadu, or IQ as .cs8, .cu8, .cs16, .cf32, "
            ".sigmf-meta or .wav.",
        ),
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(help="NOAA's netCDF files, to send in place of synthetic products.")
    ] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="N", help="By default a few, or as long as the files take.")
    ] = None,
    downlink: Annotated[str | None, typer.Option(metavar="NAME", help=f"{either(downlinks.NAMES)}.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of the weather, the Sun and the noise.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="In UTC, such as 2026-03-01T18:00 or now.")] = None,
    sample_rate: Annotated[str | None, _option("IQ", "HZ", "By default the downlink's usual rate.")] = None,
    sample_format: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="cs8, cu8, cs16 or cf32.", rich_help_panel="IQ"),
    ] = None,
    esn0: Annotated[str, _option("IQ", "DB", "Es/N0, or 'none' for no noise.")] = "10",
    offset: Annotated[str, _option("IQ", "HZ", "Carrier offset.")] = "0",
    drift: Annotated[str, _option("IQ", "HZ", "Carrier drift in each second.")] = "0",
    clock_error: Annotated[str, _option("IQ", "PPM", "Of the sample clock.")] = "0",
    linewidth: Annotated[str, _option("IQ", "HZ", "Phase noise.")] = "0",
    dc: Annotated[str, _option("IQ", "SHARE", "DC spike, as a share of the signal's amplitude.")] = "0",
    iq_gain: Annotated[str, _option("IQ", "DB", "Of Q against I.")] = "0",
    iq_phase: Annotated[str, _option("IQ", "DEGREES", "Error between I and Q.")] = "0",
    tilt: Annotated[str, _option("IQ", "DB", "Across the band.")] = "0",
    echo: Annotated[str, _option("IQ", "DB", "An echo three symbols late, such as -15.")] = "none",
    isolation: Annotated[str, _option("IQ", "DB", "Between both polarizations; 0 is a linear feed.")] = "none",
    bursts: Annotated[str, _option("Interference", "DB", "A phone's bursts, over the signal, such as 20.")] = "none",
    burst_offset: Annotated[str, _option("Interference", "HZ", "Of their middle.")] = "6.2e6",
    burst_width: Annotated[str, _option("Interference", "HZ", "Of their band; 0 for a tone.")] = "0.5e6",
    burst_length: Annotated[str, _option("Interference", "SECONDS", "Of each.")] = "0.001",
    burst_period: Annotated[str, _option("Interference", "SECONDS", "From one to the next.")] = "0.005",
    pulses: Annotated[str, _option("Interference", "DB", "Pulses across the band, over the signal.")] = "none",
    pulse_length: Annotated[str, _option("Interference", "SECONDS", "Of each.")] = "20e-6",
    pulse_rate: Annotated[str, _option("Interference", "HZ", "How many come in a second.")] = "300",
    second_dish: Annotated[str, _option("IQ", "DB", "Es/N0 of a second dish, as a second channel.")] = "none",
    cable_delay: Annotated[str, _option("IQ", "SAMPLES", "Of the second dish behind the first.")] = "0",
    invert: Annotated[bool, typer.Option("--invert", help="Invert the spectrum.", rich_help_panel="IQ")] = False,
    **given: Any,
) -> None:
    """Transmit a downlink to a file, from synthetic scenes or from NOAA's files."""
    from grbstation.filters import parse_time
    from grbstation.simulate.channel import Impairments
    from grbstation.simulate.interference import Interferer
    from grbstation.simulate.recording import Radio, choose_format
    from grbstation.simulate.session import layer_of

    by_extension = (
        each.name for each in downlinks.every() if output.suffix.lower()[1:] in (own.name for own in each.framings)
    )
    link = downlinks.choose(downlink or next(by_extension, None))
    duration_s = _number("--seconds", seconds, 0.001, MAX_SECONDS, parse_seconds) if seconds else None
    if duration_s is None and not files:
        duration_s = link.simulated_seconds
    begin = parsed("--start", lambda text: parse_time(text, datetime.now(UTC)), start) if start else None
    if begin and not 2001 <= begin.year <= 2099:
        raise StationError(f"--start must lie in the years 2001 to 2099, not {begin.year}")

    own = options.own_values(link, "simulate_options", given)
    if not (signal := link.signal):
        session = link.simulate(Transmission(output, files or [], duration_s, seed, begin, False, own))
        if sample_rate or sample_format or layer_of(output, {output.suffix.lower(): ""}, link.title) == "iq":
            raise StationError(f"{link.title} has no radio signal, so it cannot be written as IQ")
        _send(link, session, output, next(iter(session.layers.values())), None, duration_s)
        return
    rate_hz = parsed("--sample-rate", parse_hertz, sample_rate) if sample_rate else signal.usual_sample_rate_hz
    downlinks.check_sample_rate(link, rate_hz)
    impairments = Impairments(
        esn0_db=_level("--esn0", esn0, -30, 100),
        offset_hz=_number("--offset", offset, -rate_hz / 2, rate_hz / 2, parse_hertz),
        drift_hz_per_s=_number("--drift", drift.lower().removesuffix("/s"), -1e6, 1e6, parse_hertz),
        clock_error_ppm=_number("--clock-error", clock_error, -1000, 1000),
        linewidth_hz=_number("--linewidth", linewidth, 0, 1e6, parse_hertz),
        dc=_number("--dc", dc, -10, 10),
        iq_gain_db=_number("--iq-gain", iq_gain, -20, 20),
        iq_phase_deg=_number("--iq-phase", iq_phase, -45, 45),
        tilt_db=_number("--tilt", tilt, -20, 20),
        echo_db=_level("--echo", echo, -100, 0),
        invert=invert,
        seed=seed,
    )
    if (level_db := _level("--bursts", bursts, -30, 70)) is not None:
        phone = Interferer(
            level_db,
            _number("--burst-length", burst_length, 1e-7, MAX_SECONDS, parse_seconds),
            _number("--burst-period", burst_period, 1e-6, MAX_SECONDS, parse_seconds),
            _number("--burst-offset", burst_offset, -rate_hz / 2, rate_hz / 2, parse_hertz),
            _number("--burst-width", burst_width, 0, rate_hz, parse_hertz),
        )
        impairments = replace(impairments, bursts=phone)
    if (level_db := _level("--pulses", pulses, -30, 70)) is not None:
        length_s = _number("--pulse-length", pulse_length, 1e-7, 1, parse_seconds)
        period_s = 1 / _number("--pulse-rate", pulse_rate, 0.001, 1e6, parse_hertz)
        impairments = replace(impairments, pulses=Interferer(level_db, length_s, period_s))
    radio = Radio(rate_hz, signal.frequency_hz, choose_format(output, sample_format), impairments)
    if (isolation_db := _level("--isolation", isolation, 0, 200)) is not None:
        radio = replace(radio, isolation_db=isolation_db)
    if (second_db := _level("--second-dish", second_dish, -30, 100)) is not None:
        radio = replace(radio, second_dish=(second_db, _number("--cable-delay", cable_delay, -1000, 1000)))
    session = link.simulate(Transmission(output, files or [], duration_s, seed, begin, isolation_db is not None, own))
    _send(link, session, output, layer_of(output, session.layers, link.title, sample_format), radio, duration_s)


def _send(
    link: Downlink, session: "Session", output: Path, layer: str, radio: "Radio | None", duration_s: float | None
) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    with progress(f"Sending {link.title}", duration_s) as advance:
        sent_s = session.write(output, layer, radio, advance)
    for line in session.summary():
        print(line)
    print(f"Wrote {sent_s:.4g} s of {session.describe(layer, radio)} to {output}.")
    raw = layer == "iq" and output.suffix.lower() not in (".wav", ".sigmf-meta", ".sigmf-data")
    flags = f" --sample-rate {radio.sample_rate_hz:.0f}" if radio and raw else ""
    flags += f" --downlink {link.name}" * (link.name != downlinks.NAMES[0]) + session.replay_flags
    print(f"To receive it: grbstation replay {shlex.quote(str(output))}{flags} --output products")


@contextmanager
def progress(label: str, total_s: float | None) -> Iterator[Callable[[float], None]]:
    """A bar, on a terminal, that is told how many seconds of signal have been made."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total_s)
        yield lambda done_s: bar.update(task, completed=done_s)


def _number(option: str, text: str, low: float, high: float, parse: Callable[[str], float] = parse_number) -> float:
    if not low <= (value := parsed(option, parse, text)) <= high:
        raise StationError(f"{option} must be from {low:g} to {high:g}, not {value:g}")
    return value


def _level(option: str, text: str, low: float, high: float) -> float | None:
    return None if text.strip().lower() in ("none", "off", "inf") else _number(option, text, low, high)

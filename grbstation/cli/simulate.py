"""`grbstation simulate`: a broadcast, written to a file at any layer."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from grbstation.errors import StationError
from grbstation.product import Identity
from grbstation.units import parse_hertz, parse_number, parse_seconds

if TYPE_CHECKING:
    from grbstation.simulate.session import Session

DEFAULT_SECONDS = {"grb": 4.0, "gvar": 20.0}
DEFAULT_SAMPLE_RATES_HZ = {"grb": 14e6, "gvar": 4e6}
MAX_SECONDS = 7 * 86_400

_T = TypeVar("_T")


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def command(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Its extension chooses the layer: .packets, .cadu, .bbframe, .gvar, or IQ as .cs8, .cu8, .cs16, "
            ".cf32, .sigmf-meta or .wav.",
        ),
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(help="NOAA's netCDF files, to send in place of synthetic products.")
    ] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="N", help="4 for GRB, 20 for GVAR, or as long as the files take.")
    ] = None,
    downlink: Annotated[str | None, typer.Option(metavar="NAME", help="grb or gvar.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of the weather, the Sun and the noise.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="In UTC, such as 2026-03-01T18:00 or now.")] = None,
    polarization: Annotated[str | None, _option("GRB", "NAME", "rhcp (the default), lhcp or both.")] = None,
    mode: Annotated[str | None, _option("GRB", "N", "The ABI's scan mode: 3, 4 or 6 (the default).")] = None,
    satellite: Annotated[str | None, _option("GRB", "SLOT", "east (the default) or west.")] = None,
    product: Annotated[list[str] | None, _option("GRB", "NAME", "Send only these, such as GLM or RadF.")] = None,
    band: Annotated[list[str] | None, _option("GRB", "N", "Send only these ABI bands, such as 13 or 1-3.")] = None,
    compression: Annotated[str | None, _option("GRB", "NAME", "jpeg2000 (the default), szip or none.")] = None,
    modulation: Annotated[str | None, _option("GRB", "NAME", "qpsk (the default) or 8psk.")] = None,
    pilots: Annotated[bool, typer.Option("--pilots", help="Send pilot symbols.", rich_help_panel="GRB")] = False,
    sample_rate: Annotated[str | None, _option("IQ", "HZ", "14e6 for GRB and 4e6 for GVAR unless given.")] = None,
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
    invert: Annotated[bool, typer.Option("--invert", help="Invert the spectrum.", rich_help_panel="IQ")] = False,
) -> None:
    """Transmit GRB or GVAR to a file, from synthetic scenes or from NOAA's files."""
    from grbstation.downlinks import choose_downlink
    from grbstation.outputs.archive.filters import parse_time
    from grbstation.simulate.channel import Impairments
    from grbstation.simulate.recording import Radio, choose_format
    from grbstation.simulate.session import GvarSession, layer_of

    link = choose_downlink(downlink or ("gvar" if output.suffix.lower() == ".gvar" else None))
    layer = layer_of(output, link.name, sample_format)
    duration_s = _number("--seconds", seconds, 0.001, MAX_SECONDS, parse_seconds) if seconds else None
    if duration_s is None and not files:
        duration_s = DEFAULT_SECONDS[link.name]
    begin = _parsed("--start", lambda text: parse_time(text, datetime.now(UTC)), start) if start else None
    if begin and not 2001 <= begin.year <= 2099:
        raise StationError(f"--start must lie in the years 2001 to 2099, not {begin.year}")

    rate_hz = _parsed("--sample-rate", parse_hertz, sample_rate) if sample_rate else DEFAULT_SAMPLE_RATES_HZ[link.name]
    link.check_sample_rate(rate_hz)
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
    radio = Radio(rate_hz, link.frequency_hz, choose_format(output, sample_format), impairments)
    if (isolation_db := _level("--isolation", isolation, 0, 200)) is not None:
        radio, polarization = replace(radio, isolation_db=isolation_db), polarization or "both"

    content = {"polarization": polarization, "mode": mode, "satellite": satellite, "product": product, "band": band}
    content |= {"compression": compression, "modulation": modulation}
    session: Session
    if link.name == "gvar":
        if given := [f"--{name}" for name, value in content.items() if value] + ["--pilots"] * pilots:
            raise StationError(f"{given[0]} applies to GRB only")
        if files:
            raise StationError("NOAA's netCDF files can be sent as GRB only")
        session = GvarSession(duration_s or 0, seed, begin)
    else:
        session = _grb_session(output, files or [], duration_s, seed, begin, pilots, content)
        if isolation_db is not None and len(session.links) != 2:
            raise StationError("--isolation lies between two polarizations: use --polarization both")

    output.parent.mkdir(parents=True, exist_ok=True)
    with progress(f"Sending {link.name.upper()}", duration_s) as advance:
        sent_s = session.write(output, layer, radio, advance)
    for line in session.summary():
        print(line)
    print(f"Wrote {sent_s:.4g} s of {session.describe(layer, radio)} to {output}.")
    raw = layer == "iq" and output.suffix.lower() not in (".wav", ".sigmf-meta", ".sigmf-data")
    options = f" --sample-rate {rate_hz:.0f}" * raw + " --downlink gvar" * (link.name == "gvar")
    print(f"To receive it: grbstation replay {shlex.quote(str(output))}{options} --output products")


@contextmanager
def progress(label: str, total_s: float | None) -> Iterator[Callable[[float], None]]:
    """A bar, on a terminal, that is told how many seconds of signal have been made."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total_s)
        yield lambda done_s: bar.update(task, completed=done_s)


def _grb_session(
    output: Path,
    files: list[Path],
    duration_s: float | None,
    seed: int,
    begin: datetime | None,
    pilots: bool,
    options: Mapping[str, Any],
) -> "Session":
    from grbstation.outputs.archive.filters import Filter, parse_bands, parse_products
    from grbstation.simulate.grb import satellite, timeline
    from grbstation.simulate.grb.instruments import DEFAULT_START, Instruments
    from grbstation.simulate.grb.link import Link
    from grbstation.simulate.grb.noaa import NoaaFile
    from grbstation.simulate.grb.payloads import Compression
    from grbstation.simulate.grb.sending import polarization_of
    from grbstation.simulate.session import GrbSession

    def choice(name: str, choices: Mapping[str, _T]) -> _T:
        """The first is the default."""
        text = re.sub(r"[\s_-]|^goes|^mode", "", (options[name] or next(iter(choices))).lower())
        if text not in choices:
            raise StationError(f"--{name} cannot be {options[name]!r}: choose {', '.join(choices)}")
        return choices[text]

    links = choice("polarization", {"rhcp": ["rhcp"], "lhcp": ["lhcp"], "both": ["rhcp", "lhcp"]})
    compression = choice("compression", {name: Compression[name.upper()] for name in ("jpeg2000", "szip", "none")})
    modulation = choice("modulation", {name: name for name in ("qpsk", "8psk")})
    mode = choice("mode", {str(mode): mode for mode in sorted(timeline.MODES, reverse=True)})
    slot = choice("satellite", {"east": satellite.EAST, "west": satellite.WEST})
    chosen = Filter(parse_products(options["product"] or ()), _parsed("--band", parse_bands, options["band"] or ()))

    def wanted(identity: Identity) -> bool:
        return chosen.wants(vars(identity))

    if any(path.resolve() == output.resolve() for path in files):
        raise StationError(f"{output} is both an input and the output")
    if files:
        queue = [each for each in (NoaaFile(path, compression) for path in files) if wanted(each.identity)]
        if not queue:
            raise StationError("--product and --band leave none of the files to send")
        # A single link carries them all, whichever polarization each would really have.
        shares = {
            link: [each for each in queue if len(links) == 1 or polarization_of(each.identity) == link]
            for link in links
        }
        if not options["polarization"]:
            shares = {polarization_of(queue[0].identity): queue}
        begin = begin or max(each.identity.end for each in queue)
        plan = [Link.of(link, timeline.at_once(share), begin) for link, share in shares.items()]
        return GrbSession(plan, duration_s, modulation, pilots, expected=len(queue))

    instruments = Instruments(slot, begin or DEFAULT_START, seed, compression)
    timelines = {link: timeline.Timeline(instruments, link, mode, wanted) for link in ("rhcp", "lhcp")}
    if not options["polarization"] and not timelines["rhcp"]:
        links = ["lhcp"]
    if not any(timelines[link] for link in links):
        raise StationError(
            f"--product and --band match nothing that {' or '.join(map(str.upper, links))} carries in mode {mode}"
        )
    plan = [Link.of(link, timelines[link].whole(duration_s or 0), instruments.start) for link in links]
    return GrbSession(plan, duration_s, modulation, pilots)


def _parsed(option: str, parse: Callable[[Any], _T], value: Any) -> _T:
    try:
        return parse(value)
    except ValueError as error:
        raise StationError(f"{option}: {error}") from None


def _number(option: str, text: str, low: float, high: float, parse: Callable[[str], float] = parse_number) -> float:
    if not low <= (value := _parsed(option, parse, text)) <= high:
        raise StationError(f"{option} must be from {low:g} to {high:g}, not {value:g}")
    return value


def _level(option: str, text: str, low: float, high: float) -> float | None:
    return None if text.strip().lower() in ("none", "off", "inf") else _number(option, text, low, high)

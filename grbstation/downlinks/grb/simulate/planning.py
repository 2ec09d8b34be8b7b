"""From `simulate`'s options to what each polarization sends."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

from grbstation.downlinks.face import Transmission
from grbstation.downlinks.grb.simulate import satellite, timeline
from grbstation.downlinks.grb.simulate.instruments import DEFAULT_START, Instruments
from grbstation.downlinks.grb.simulate.link import Link
from grbstation.downlinks.grb.simulate.noaa import NoaaFile
from grbstation.downlinks.grb.simulate.payloads import Compression
from grbstation.downlinks.grb.simulate.sending import polarization_of
from grbstation.downlinks.grb.simulate.session import GrbSession, with_bands
from grbstation.errors import StationError, parsed
from grbstation.filters import Filter, parse_bands, parse_products
from grbstation.product import Identity

_T = TypeVar("_T")


def plan_session(transmission: Transmission) -> GrbSession:
    files, duration_s, begin = transmission.files, transmission.seconds, transmission.start
    output, seed, options = transmission.output, transmission.seed, dict(transmission.options)
    pilots = options["pilots"]
    if transmission.coupled:
        options["polarization"] = options["polarization"] or "both"

    def choice(name: str, choices: Mapping[str, _T]) -> _T:
        """The first is the default."""
        text = re.sub(r"[\s_-]|^goes|^mode", "", (options[name] or next(iter(choices))).lower())
        if text not in choices:
            raise StationError(f"--{name} cannot be {options[name]!r}: choose {', '.join(choices)}")
        return choices[text]

    links = choice("polarization", {"rhcp": ["rhcp"], "lhcp": ["lhcp"], "both": ["rhcp", "lhcp"]})
    if transmission.coupled and len(links) != 2:
        raise StationError("--isolation lies between two polarizations: use --polarization both")
    compression = choice("compression", {name: Compression[name.upper()] for name in ("jpeg2000", "szip", "none")})
    modulation = choice("modulation", {name: name for name in ("qpsk", "8psk")})
    mode = choice("mode", {str(mode): mode for mode in sorted(timeline.MODES, reverse=True)})
    slot = choice("satellite", {"east": satellite.EAST, "west": satellite.WEST})
    chosen = Filter(parse_products(options["product"] or ()), parsed("--band", parse_bands, options["band"] or ()))
    wanted = partial(_wants, chosen)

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
        notes = _unmatched(chosen, lambda wants: any(wants(each.identity) for each in queue), "among the files")
        return GrbSession(plan, duration_s, modulation, pilots, expected=len(queue), notes=notes)

    instruments = Instruments(slot, begin or DEFAULT_START, seed, compression)
    timelines = {link: timeline.Timeline(instruments, link, mode, wanted) for link in ("rhcp", "lhcp")}
    if not options["polarization"] and not timelines["rhcp"]:
        links = ["lhcp"]
    if not any(timelines[link] for link in links):
        raise StationError(
            f"--product and --band match nothing that {' or '.join(map(str.upper, links))} carries in mode {mode}"
        )
    plan = [Link.of(link, timelines[link].whole(duration_s or 0), instruments.start) for link in links]
    notes = _unmatched(
        chosen,
        lambda wants: any(timeline.Timeline(instruments, link, mode, wants) for link in timelines),
        f"in mode {mode}",
    )
    if chosen != Filter():
        notes += [line for link, other in timelines.items() if link not in links for line in _left_on(link, other)]
    return GrbSession(plan, duration_s, modulation, pilots, notes=notes)


def _wants(chosen: Filter, identity: Identity) -> bool:
    """A product that is asked for by name, and has no bands, is not held to --band."""
    if chosen.products and not identity.band:
        chosen = replace(chosen, bands=frozenset())
    return chosen.wants(vars(identity))


def _unmatched(chosen: Filter, finds: Callable[[Callable[[Identity], bool]], bool], where: str) -> list[str]:
    return [
        f"--product {product} matches nothing {where}."
        for product in chosen.products
        if not finds(partial(_wants, replace(chosen, products=(product,))))
    ]


def _left_on(link: str, unsent: timeline.Timeline) -> list[str]:
    bands: dict[str, set[int]] = {}
    for identity in unsent.identities():
        if identity.instrument != "INFO":  # which is on both
            bands.setdefault(identity.product, set()).update([identity.band] if identity.band else [])
    heading = f"Left out, since it goes on {link.upper()} (use --polarization {link} or both):"
    return [heading] * bool(bands) + [f"        {with_bands(*each)}" for each in sorted(bands.items())]

"""`grbstation benchmark`"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from grbstation import downlinks
from grbstation.cli import display, options
from grbstation.machine import processor_name

_COMFORTABLE_SHARE = 0.2  # for a weaker signal, quicklooks, and a processor that slows when it is hot


def command(
    sample_rate: Annotated[str | None, typer.Option(metavar="HZ", help="Your radio's, such as 10e6.")] = None,
    downlink_name: options.DownlinkName = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Say whether this computer keeps up with one or both polarizations, and with what to spare."""
    from grbstation.station.capacity import Capacity, decoding_cost, demodulating_cost, usable_cores

    downlink = downlinks.choose(downlink_name)
    rate_hz = options.sample_rate_hz(sample_rate) or downlink.need_signal().usual_sample_rate_hz
    downlinks.check_sample_rate(downlink, rate_hz)
    is_compiled = downlink.compile_decoder(only_load=True)
    with display.progress_bars() as progress:
        task = progress.add_task("Measuring", total=2, detail="the demodulator, which the first run compiles")
        demodulating = demodulating_cost(downlink, rate_hz)
        progress.update(task, advance=1, detail="decoding and writing")
        capacity = Capacity(demodulating, decoding_cost(downlink), usable_cores())
    counts = range(1, len(downlink.workers) + 1)
    if as_json:
        verdicts = [
            {"polarizations": n, "keeps_up": capacity.spare_share(n) > 0, "spare_share": capacity.spare_share(n)}
            for n in counts
        ]
        facts = {"version": 1, "processor": processor_name(), "sample_rate_hz": rate_hz, "compiled": is_compiled}
        print(json.dumps(facts | asdict(capacity) | {"verdicts": verdicts}, indent=1))
        return
    print(
        f"{processor_name()}, {capacity.cores:g} cores; simulated {downlink.title} at {rate_hz / 1e6:g} MS/s and 9 dB"
    )
    print(display.row("Demodulating", f"{capacity.demodulating:.0%} of a core for each polarization"))
    print(display.row("Making files", f"{capacity.decoding:.0%} of a core for each polarization"))
    for links in counts:
        spare, what = capacity.spare_share(links), "One polarization" if links == 1 else "Both polarizations"
        verdict = (
            f"keeps up, with {spare:.0%} to spare"
            if spare > 0
            else f"does not keep up: it needs {1 - spare:.1f} times the speed"
        )
        tight = "; that is tight" * (0 < spare < _COMFORTABLE_SHARE)
        print(f"{what}: {verdict} ({capacity.cores_needed(links):.2f} cores in use){tight}")
    if not is_compiled:
        print("Files were made without the fast image decoder. Run `grbstation compile`, then this again.")

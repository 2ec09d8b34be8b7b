"""`grbstation point`"""

import json
from datetime import UTC, datetime
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from grbstation.cli import display, settings_file
from grbstation.config.load import first_problem, read_settings
from grbstation.config.site import SiteSettings
from grbstation.errors import StationError, parsed
from grbstation.filters import parse_time
from grbstation.geography import pointing
from grbstation.geography.typed import describe_point

_LOW_DEG = 5.0


def command(
    file: settings_file.Argument = None,
    config: settings_file.Option = None,
    latitude: Annotated[
        str | None, typer.Option("--latitude", "--lat", metavar="DEGREES", help="Such as 40.0 or 33.9S.")
    ] = None,
    longitude: Annotated[
        str | None, typer.Option("--longitude", "--lon", metavar="DEGREES", help="Such as -105.3 or 105.3W.")
    ] = None,
    dish: Annotated[str | None, typer.Option(metavar="SIZE", help="Its diameter: 1.8 m unless told.")] = None,
    start: Annotated[str, typer.Option(metavar="TIME", help="Sun outages from this time, in UTC.")] = "now",
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Say where to point the dish for each satellite, and when the Sun will next be behind it."""
    given = {key: value for key, value in {"latitude": latitude, "longitude": longitude, "dish": dish}.items() if value}
    if not (file or config or latitude or longitude) and settings_file.OF_THE_SERVICE.exists():
        file = settings_file.OF_THE_SERVICE
    if (file or config) and (known := read_settings(settings_file.either_form(file, config), lambda _: ()).site):
        given = known.model_dump() | given
    if not {"latitude", "longitude"} <= set(given):
        raise StationError(
            "give --latitude and --longitude, or settings with `site: {latitude: 40.0, longitude: -105.3}`"
        )
    try:
        settings = SiteSettings.model_validate(given)
    except ValidationError as error:
        raise StationError(f"--{first_problem(error)}") from None
    after = parsed("--start", parse_time, start, datetime.now(UTC))
    if not 1950 <= after.year <= 2100:
        raise StationError("--start must lie in the years 1950 to 2100")
    satellites = pointing.describe(pointing.Site(settings.latitude, settings.longitude, settings.dish), after)
    if as_json:
        print(json.dumps({"version": 1, "site": settings.model_dump(), "satellites": satellites}, indent=1))
        return
    print(f"From {describe_point((settings.longitude, settings.latitude))}, with a dish of {settings.dish:g} m")
    print("\n".join(line for each in satellites for line in _describe(each)))


def _describe(satellite: dict[str, Any]) -> list[str]:
    heading = f"{satellite['name']}, at {-satellite['longitude_deg']:g}°W"
    if (elevation_deg := satellite["elevation_deg"]) < 0:
        return [f"{heading}: below the horizon, by {-elevation_deg:.1f}°"]
    lines = [
        heading,
        display.row("Azimuth", f"{satellite['azimuth_deg']:.1f}° from true north"),
        display.row(
            "Elevation", f"{elevation_deg:.1f}°" + ", so low that the ground adds noise" * (elevation_deg < _LOW_DEG)
        ),
        display.row(
            "Skew", f"{satellite['skew_deg']:+.1f}°, clockwise from behind the dish; only a linear feed needs it"
        ),
    ]
    for number, each in enumerate(satellite["sun_outages"]):
        times = f"{each['start'][:10]} {each['start'][11:16]} to {each['end'][11:16]} UTC"
        lines.append(
            display.row("" if number else "Sun outages", f"{times}, {each['separation_deg']:.1f}° off at the nearest")
        )
    return lines

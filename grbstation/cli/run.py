"""`grbstation run`"""

from grbstation.cli import settings_file
from grbstation.station.supervisor.daemon import run_station
from grbstation.station.supervisor.settings_checks import load_settings
from grbstation.station.wire.logs import log_to_standard_error


def command(file: settings_file.Argument = None, config: settings_file.Option = None) -> None:
    """Run the station beside the dish, until SIGTERM or Ctrl-C. SIGHUP reads the settings again."""
    path = settings_file.either_form(file, config)
    settings = load_settings(path)
    log_to_standard_error()
    run_station(settings, path.absolute())

"""The base of every settings section, and values with units as people type them."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from grbstation.units import parse_bytes, parse_hertz, parse_number, parse_seconds


class Section(BaseModel):
    """A mapping in the settings file. An unknown key is a mistake, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False)


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    # A daemon's working directory means nothing to its operator; the settings file's folder does.
    return (info.context or {}).get("folder", Path()) / path.expanduser()


Number = Annotated[float, BeforeValidator(parse_number)]
Hertz = Annotated[float, BeforeValidator(parse_hertz), Field(gt=0)]
Seconds = Annotated[float, BeforeValidator(parse_seconds), Field(gt=0)]
Bytes = Annotated[int, BeforeValidator(parse_bytes), Field(ge=0)]
LocalPath = Annotated[Path, AfterValidator(_beside_settings)]

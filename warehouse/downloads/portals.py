"""Settings that name a data set on a portal."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("give an address that starts with https://")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("give the address alone, with no login and nothing after ? or #")
    return url.rstrip("/")


ApiUrl = Annotated[str, AfterValidator(_web_address)]
Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class GbifDataset(BaseModel):
    """A Darwin Core Archive registered with GBIF; the latest, unless `version` pins it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    key: str = Field(pattern=r"^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$")
    version: str | None = Field(default=None, pattern=r"^[0-9]+(\.[0-9]+)*$")
    api_url: ApiUrl = "https://api.gbif.org/v1"

    @field_validator("version", mode="before")
    @classmethod
    def _is_quoted(cls, version: object) -> object:
        if isinstance(version, int | float):
            raise ValueError('put the version in quotes, as in "1.10": as a number it equals 1.1')
        return version


class CoatDataset(BaseModel):
    """A data set on the COAT portal; `name` is without the portal's `_v1`, `_v2`... ending."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")
    version: int | None = Field(default=None, ge=1)
    files: Patterns = ()
    api_url: ApiUrl = "https://data.coat.no/api/3"
    key_env: str = Field(default="COAT_API_KEY", pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")

    @field_validator("name")
    @classmethod
    def _has_no_version(cls, name: str) -> str:
        if match := re.fullmatch(r"(.+)_v(\d+)", name):
            raise ValueError(f'write name = "{match[1]}", and version = {match[2]} to pin it')
        return name

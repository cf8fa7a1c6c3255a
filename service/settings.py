"""Settings, read from environment variables that start with `PROSPERITY_`."""

import os
import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote, unquote, unquote_plus

import platformdirs
from pydantic import Field, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from prosperity.service.errors import InputError
from prosperity.service.paths import expanded, real

_Seconds = Annotated[float, Field(gt=0, le=86_400)]
_PASSWORDS = (r"://[^:/]*:(.+)@", r"://[^:/]*:([^/?]+)@", r"[?&]\w*password=([^&]+)")
_PASSWORD_AS_USER = r"^redis[^:]*://([^:/?]+)@"  # redis-cli takes a lone name before the @ for the password


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PROSPERITY_", env_ignore_empty=True, hide_input_in_errors=True)

    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("prosperity", appauthor=False))
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    owner: str | None = None

    save_seconds: _Seconds = 3
    slice_seconds: _Seconds = 20
    lease_seconds: _Seconds = 20
    max_attempts: PositiveInt = 3

    dashboard_password: SecretStr | None = None
    behind_proxy: bool = False
    public_url: str | None = None
    oidc_metadata_url: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return real(expanded(home))


def load_settings(**overrides: Any) -> Settings:
    """The environment's settings, with the overrides that are not None."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        variable = f"PROSPERITY_{str(first['loc'][0]).upper()}"
        raise InputError(f"{variable}: {first['msg']}. Correct it or unset it.", variable) from None


def as_environment(settings: Settings) -> dict[str, str]:
    """This process's environment, changed so that a program which is started with it reads these settings."""
    own = {f"PROSPERITY_{name.upper()}": value for name, value in settings}
    return {name: value for name, value in os.environ.items() if name.upper() not in own} | {
        name: value.get_secret_value() if isinstance(value, SecretStr) else str(value)
        for name, value in own.items()
        if value is not None
    }


def without_passwords(text: str, settings: Settings) -> str:
    """A library's message with the passwords of the database and the broker blanked, encoded or not."""
    urls = [url.get_secret_value() for url in (settings.database_url, settings.broker_url) if url]
    written = {each for url in urls for place in (*_PASSWORDS, _PASSWORD_AS_USER) for each in re.findall(place, url)}
    meant = {decode(each) for each in written for decode in (unquote, unquote_plus)}
    for password in sorted({*written, *meant, *(quote(each, safe="") for each in meant)}, key=len, reverse=True):
        text = text.replace(password, "***")
    return text

"""Settings, read from environment variables that start with `PROSPERITY_`."""

from pathlib import Path
from typing import Any

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from prosperity.service.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PROSPERITY_", env_ignore_empty=True, hide_input_in_errors=True)

    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("prosperity", appauthor=False))
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    owner: str | None = None

    save_seconds: PositiveFloat = 3
    slice_seconds: PositiveFloat = 20
    lease_seconds: PositiveFloat = 20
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
        return home.expanduser().resolve()


def load_settings(**overrides: Any) -> Settings:
    """The environment's settings, with the overrides that are not None."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        variable = f"PROSPERITY_{str(first['loc'][0]).upper()}"
        raise InputError(f"{variable}: {first['msg']}. Correct it or unset it.", variable) from None

"""The settings that the service and its workers share. Each is read from GRIDFRONT_<NAME>."""

import ssl
from pathlib import Path
from typing import Annotated

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from gridfront.control import usable_cores
from gridfront_sites.limits import Limits
from gridfront_store.database import PATIENCE_SECONDS, Database


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="GRIDFRONT_",
        env_ignore_empty=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    database_url: SecretStr | None = None
    """`postgresql://…`. Default: SQLite in the data folder."""
    database_timeout_seconds: float = Field(default=PATIENCE_SECONDS, gt=0)
    """How long Postgres may leave a statement unanswered before it counts as unreachable."""
    broker_url: SecretStr | None = None
    """`redis://…`. Default: `serve` solves in its own child processes."""
    data_dir: Path = Path("gridfront-data")
    """Where the SQLite file is kept."""
    concurrency: int = Field(default_factory=lambda: min(usable_cores(), 4), ge=1, le=256)
    """Long jobs that one worker solves at once; it has one slot more for short ones."""
    lease_seconds: float = Field(default=15, ge=1)
    """How long a silent worker keeps its job."""
    sweep_seconds: float = Field(default=2, gt=0)
    """How often each process looks for work that was left behind."""
    drain_seconds: float = Field(default=20, ge=0)
    """How long a running job may go on after SIGTERM before it goes back into the queue."""
    long_job_seconds: float = Field(default=10, gt=0)
    """After this long, a job no longer counts as short."""
    niceness: int = Field(default=10, ge=0, le=19)
    """How far solvers yield the processor to other programs, such as the API. A worker yields half as far."""
    memory_limit_mb: float = Field(default=4096, gt=0)
    """A job whose solver process outgrows this fails."""
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    """Ended jobs, deliveries and measurements older than this are removed. Default: never."""
    webhook_networks: Annotated[list[IPvAnyNetwork], NoDecode] = []
    """Private networks that webhooks may reach, separated by commas."""
    webhook_timeout_seconds: float = Field(default=15, gt=0, le=300)
    """How long a webhook's receiver has to answer."""
    webhook_ca_file: Path | None = None
    """A PEM file of authorities that webhooks trust beside the public ones."""
    feed_networks: Annotated[list[IPvAnyNetwork], NoDecode] = []
    """Private networks that feeds may reach, separated by commas."""
    feed_timeout_seconds: float = Field(default=20, gt=0, le=300)
    """How long a feed's service has for its whole answer."""
    feed_ca_file: Path | None = None
    """A PEM file of authorities that feeds trust beside the public ones."""
    mqtt_url: SecretStr | None = None
    """`mqtt://user:password@host:1883/prefix`, or `mqtts://…`."""

    @field_validator("webhook_networks", "feed_networks", mode="before")
    @classmethod
    def _split(cls, networks: object) -> object:
        return networks.replace(",", " ").split() if isinstance(networks, str) else networks

    @field_validator("webhook_ca_file", "feed_ca_file")
    @classmethod
    def _holds_certificates(cls, path: Path | None) -> Path | None:
        try:
            if path:
                ssl.create_default_context(cafile=path)
        except OSError:
            raise ValueError("must be a readable file of PEM certificates") from None
        return path

    @field_validator("mqtt_url")
    @classmethod
    def _mqtt_only(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("mqtt://", "mqtts://")):
            raise ValueError("must begin with mqtt:// or mqtts://")
        return url

    @field_validator("broker_url")
    @classmethod
    def _redis_only(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("must begin with redis://, rediss:// or redis+socket://")
        return url

    def open_database(self) -> Database:
        if self.database_url:
            return Database(self.database_url.get_secret_value(), self.database_timeout_seconds)
        self.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        return Database.in_file(self.data_dir / "gridfront.db")

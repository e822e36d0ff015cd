"""The settings that the service and its workers share. Each is read from GRIDFRONT_<NAME>."""

from pathlib import Path

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridfront.control import usable_cores
from gridfront_store.database import Database


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="GRIDFRONT_",
        env_ignore_empty=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    database_url: SecretStr | None = None
    """`postgresql://…`. Default: SQLite in the data folder."""
    broker_url: SecretStr | None = None
    """`redis://…`. Default: `serve` solves in its own child processes."""
    data_dir: Path = Path("gridfront-data")
    """Where the SQLite file is kept."""
    concurrency: int = Field(default_factory=lambda: min(usable_cores(), 4), ge=1, le=256)
    """Jobs that one worker solves at once. Default: its cores, up to 4."""
    lease_seconds: float = Field(default=15, ge=1)
    """How long a silent worker keeps its job."""
    sweep_seconds: float = Field(default=2, gt=0)
    """How often each process looks for work that was left behind."""
    drain_seconds: float = Field(default=20, ge=0)
    """How long a running job may go on after SIGTERM before it goes back into the queue."""

    @field_validator("broker_url")
    @classmethod
    def _redis_only(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("must begin with redis://, rediss:// or redis+socket://")
        return url

    def open_database(self) -> Database:
        if self.database_url:
            return Database(self.database_url.get_secret_value())
        self.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        return Database.in_file(self.data_dir / "gridfront.db")

"""The requests that ship with the package."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "example_files"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "examples"


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.iterdir()) if path.suffix in (".json", ".yaml")}

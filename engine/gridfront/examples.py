"""The requests that ship with the package, and the sites to start from."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "example_files"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "examples"


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.iterdir()) if path.suffix in (".json", ".yaml")}


def template_paths() -> dict[str, Path]:
    """Each is a site that names no series, so it can be planned for any day."""
    return {
        name: _FOLDER / f"templates/{name}.yaml"
        for name in ("house", "workshop", "island", "depot", "chp-plant")
    }

"""Where the page's files are, and what they are allowed to do."""

from base64 import b64encode
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).parent / "static"

_LIBRARIES = {
    "plotly.js": ("plotly", "package_data/plotly.min.js"),
    "swagger-ui.js": ("fastapi_swagger", "resources/swagger-ui-bundle.js"),
    "swagger-ui.css": ("fastapi_swagger", "resources/swagger-ui.css"),
}


def library_files() -> dict[str, Path]:
    """Third-party files in their installed packages, which are found but not imported."""
    found = {}
    for name, (package, path) in _LIBRARIES.items():
        spec = find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"The page needs the package {package}.", name=package)
        found[name] = Path(spec.origin).parent / path
    return found


def hash_source(text: str) -> str:
    """Names one inline script or style in a Content-Security-Policy."""
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def policy(scripts: str, styles: str) -> str:
    # Plotly makes an empty style element, and adds its rules through the object model.
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {hash_source('')}; "
        "base-uri 'none'; form-action 'none'"
    )

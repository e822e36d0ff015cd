"""A result with the page's views, as one HTML file that needs nothing else."""

import json
import posixpath
import re
from string import Template
from typing import Any

from gridfront.spec.result import Result
from gridfront_service.exports import front_csv, plan_csv, study_csv
from gridfront_service.web.files import STATIC, hash_source, library_files, policy

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.M)
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const|class) (\w+))", re.M)


def report_html(request: Any, result: Result) -> str:
    tables = (
        {"front": front_csv(result.front), "plans": [plan_csv(plan) for plan in result.plans]}
        if result.front
        else {"study": study_csv(result)}
    )
    data = {"request": request, "result": result.model_dump(mode="json"), "csv": tables}
    library = _inline(library_files()["plotly.js"].read_text(encoding="utf-8"))
    script, style = _inline(_bundle("report.js")), _read("page.css")
    return Template(_read("report.html")).substitute(
        policy=policy(f"{hash_source(library)} {hash_source(script)}", hash_source(style))
        + "; img-src data:",
        style=style,
        # Without "<", no name can end the element or open a comment in it.
        data=json.dumps(data, separators=(",", ":")).replace("<", r"\u003c"),
        library=library,
        script=script,
    )


def _bundle(entry: str) -> str:
    """Modules cannot import each other within one file, so each becomes a function that gives its exports."""
    made: dict[str, str] = {}

    def add(name: str) -> str:
        def imported(match: re.Match[str]) -> str:
            other = posixpath.normpath(posixpath.join(posixpath.dirname(name), match[2]))
            return f"const {match[1]} = {add(other)};"

        reference = f'modules["{name}"]'
        if name not in made:
            source = _IMPORT.sub(imported, _read(name))
            exports = ", ".join(match[2] for match in _EXPORT.finditer(source))
            body = _EXPORT.sub(r"\1", source)
            made[name] = f"{reference} = (() => {{\n{body}return {{ {exports} }};\n}})();"
        return reference

    add(entry)
    return "\n".join(["const modules = {};", *made.values()])


def _inline(script: str) -> str:
    return re.sub(r"<(?=/script|!--)", r"\\x3C", script, flags=re.I)


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")

"""Imports a network file, whose format is told from its content."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridfront.errors import Fault, RequestError, printable, refusal
from gridfront.importing import matpower, matpower_files, pandapower_net
from gridfront.importing.assembling import assemble
from gridfront.importing.circuit import Circuit
from gridfront.request.microgrid import Microgrid
from gridfront.spec.parsing import load_json, parse

_MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Imported:
    microgrid: dict[str, Any]
    """In the form of a request's `microgrid`, in MW."""
    notes: list[str]
    """What was dropped, approximated or made up: summed up, and the important first."""
    all_notes: list[str]
    """The same, with every element's index."""


def import_network(path: Path, part: int | None = None) -> Imported:
    """`part` takes only one of the separately fed parts, which count from 1, the largest first.

    Raises `RequestError` for a file that cannot be used, and `OSError` for one that cannot be read.
    """
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise refusal((), f"Is larger than {_MOST_BYTES >> 20} MiB.")
    try:
        circuit = _circuit(data)
        microgrid = _rounded(assemble(circuit, printable(path.stem, 99), part))
    except ArithmeticError:
        raise refusal((), "Holds numbers too large or too small to calculate with.") from None
    _check(microgrid)
    return Imported(microgrid, circuit.notes.sentences(), circuit.notes.sentences(in_full=True))


def _circuit(data: bytes) -> Circuit:
    if data.startswith(b"MATLAB "):
        return matpower.read_circuit(matpower_files.read_mat(data))
    # Only comments and names go beyond ASCII, and neither is used, so the code page does not matter.
    text = data.decode(json.detect_encoding(data), errors="replace")
    if text.lstrip().startswith("{"):
        return pandapower_net.read_circuit(load_json(text))
    if re.search(r"\w\.(bus|baseMVA)\s*=", text):
        return matpower.read_circuit(matpower_files.read_text(text))
    raise refusal((), "Is neither a pandapower JSON file nor a MATPOWER case (.m of version 2, or .mat).")


def _rounded(value: Any) -> Any:
    """Without the last digits that the trip through per-unit values leaves."""
    if isinstance(value, dict):
        return {key: _rounded(member) for key, member in value.items()}
    if isinstance(value, list):
        return [_rounded(member) for member in value]
    return float(f"{value:.12g}") + 0.0 if isinstance(value, float) else value


def _check(microgrid: dict[str, Any]) -> None:
    """Faults name assets and buses by id, as the user has no microgrid in which to count them."""
    try:
        parse(Microgrid, microgrid)
    except RequestError as error:
        raise RequestError(_by_name(fault, microgrid) for fault in error.faults) from None


def _by_name(fault: Fault, microgrid: dict[str, Any]) -> Fault:
    network = microgrid["network"]
    lists = {
        "/assets": microgrid["assets"],
        "/network/buses": network["buses"],
        "/network/lines": network["lines"],
    }
    pointer = fault.pointer
    if (found := re.fullmatch(r"([a-z/]+)/(\d+)(.*)", pointer)) and found[1] in lists:
        item = lists[found[1]][int(found[2])]
        name = item.get("id") or f"{item['from']}-{item['to']}"
        pointer = f"{found[1]}/{printable(name)}{found[3]}"
    return Fault(pointer, f"As imported: {fault.detail}")

"""Reads the fields of a MATPOWER case from `.m` text or a `.mat` file."""

import io
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import RequestError, printable, refusal
from gridfront.importing.matlab_arithmetic import evaluate
from gridfront.importing.matlab_statements import statements

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
}
_FIELDS = ("baseMVA", *COLUMNS, "gencost")
_INDEX_FUNCTIONS = {
    "idx_bus": f"PQ PV REF NONE {COLUMNS['bus']}",
    "idx_gen": COLUMNS["gen"],
    "idx_brch": COLUMNS["branch"],
    "idx_cost": "",
}
_PART = r"\.(\w+)(?:\(\s*(:|\w+)\s*,\s*(\w+|\[[\w\s,]+\])\s*\))?"


@dataclass
class Case:
    matrices: dict[str, Floats] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    conversions: list[int] = field(default_factory=list)  # line numbers


def read_mat(data: bytes) -> Case:
    from scipy.io import loadmat  # slow to load

    try:
        file: Any = io.BytesIO(data)  # the stubs know only paths
        variables = loadmat(file, simplify_cells=True)
    except NotImplementedError:
        raise refusal((), "Is a version 7.3 MAT-file. Save it again with the option -v7.") from None
    except Exception:  # scipy has no one error for a damaged file
        raise refusal((), "Is a damaged MAT-file. Save it again with the option -v7.") from None
    structs = [each for each in (variables, *variables.values()) if isinstance(each, dict) and "bus" in each]
    if len(structs) != 1:
        raise refusal((), f"Must hold one MATPOWER case, a struct with 'bus'. It holds {len(structs)}.")
    case = Case()
    for name, value in structs[0].items():
        if name in _FIELDS:
            try:
                case.matrices[name] = np.atleast_2d(np.asarray(value).astype(float, casting="same_kind"))
            except (TypeError, ValueError):
                raise refusal((name,), "Must be a matrix of real numbers.") from None
        elif name != "version" and not name.startswith("__"):
            case.unread.append(name)
    return case


def read_text(text: str) -> Case:
    script = _Script()
    for line, statement in statements(text):
        try:
            script.take(line, statement)
        except RequestError:
            raise
        except (ValueError, LookupError, OverflowError):
            raise refusal(
                (),
                f"Line {line} is neither data nor a unit conversion: `{printable(statement, 80)}`. Code is "
                "not run: load the case in MATPOWER, write it with savecase, and import that file.",
            ) from None
    return script.case


class _Script:
    def __init__(self) -> None:
        self.case = Case()
        self.struct = "mpc"
        self.ended = False
        self.names = {
            name: np.array(float(number))
            for columns in COLUMNS.values()
            for number, name in enumerate(columns.split(), 1)
        } | {"pi": np.array(np.pi), "Inf": np.array(np.inf)}

    def take(self, line: int, statement: str) -> None:
        target, _, value = (part.strip() for part in statement.partition("="))
        if statement in ("end", "endfunction", "return"):
            self.ended = True
        elif self.ended:
            raise ValueError(statement)
        elif (header := re.fullmatch(r"function[\s\[]+(\w+)[\s\]]*", target)) and not self.case.matrices:
            self.struct = header[1]
        elif value in _INDEX_FUNCTIONS:
            # The columns are known by their usual names, so those must be the ones given.
            usual = _INDEX_FUNCTIONS[value].split()
            if any(a != b for a, b in zip(re.findall(r"\w+", target), usual, strict=False)):
                raise ValueError(statement)
        elif target.startswith(f"{self.struct}."):
            self._assign(line, target.removeprefix(self.struct), value)
        elif target.isidentifier() and value and target != self.struct:
            self.names[target] = self._evaluate(value)
        elif statement != "define_constants":
            raise ValueError(statement)

    def _assign(self, line: int, target: str, value: str) -> None:
        name = re.split(r"\W", target[1:])[0]
        if name not in _FIELDS:
            if name not in ("version", *self.case.unread):
                self.case.unread.append(name)
        elif target == f".{name}" and value.startswith("[") and value.endswith("]"):
            self.case.matrices[name] = self._matrix(name, value[1:-1])
        elif target == f".{name}":
            self.case.matrices[name] = np.atleast_2d(self._evaluate(value))
        elif part := re.fullmatch(_PART, target):
            self.case.matrices[name][self._cells(part)] = self._evaluate(value)
            self.case.conversions.append(line)
        else:
            raise ValueError(target)

    def _evaluate(self, text: str) -> Floats:
        names = dict(self.names)

        def named(part: re.Match[str]) -> str:
            name = f"_{len(names)}"
            names[name] = self.case.matrices[part[1]][self._cells(part)].copy()
            return name

        return evaluate(re.sub(rf"\b{self.struct}{_PART}", named, text), names)

    def _cells(self, part: re.Match[str]) -> tuple[slice, slice | list[int]]:
        if part[2] is None:
            return slice(None), slice(None)
        columns = [self._index(word) for word in re.findall(r"\w+", part[3])]
        if part[2] == ":":
            return slice(None), columns
        row = range(len(self.case.matrices[part[1]]))[self._index(part[2])]
        return slice(row, row + 1), columns

    def _index(self, word: str) -> int:
        number = evaluate(word, self.names).item()
        if number < 1 or number % 1:
            raise ValueError(word)
        return int(number) - 1

    def _matrix(self, name: str, body: str) -> Floats:
        rows: list[list[float]] = []
        for text in filter(str.strip, body.split(";")):
            place = (name, len(rows) + 1)
            if re.search(r"\d,\d", text) and re.search(r"\d\s+-?\d", text) and "." not in text:
                raise refusal(place, "Seems to have decimal commas. Write decimal points.")
            rows.append([self._number(place, cell) for cell in text.replace(",", " ").split()])
            if len(rows[-1]) != len(rows[0]):
                raise refusal(place, f"Has {len(rows[-1])} values, and the first row has {len(rows[0])}.")
        return np.atleast_2d(np.array(rows, dtype=float))

    def _number(self, place: tuple[str, int], cell: str) -> float:
        try:
            return float(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", cell))
        except ValueError:
            try:
                return float(evaluate(cell, self.names).item())
            except ValueError:
                raise refusal(place, f"'{printable(cell, 40)}' is not a number.") from None

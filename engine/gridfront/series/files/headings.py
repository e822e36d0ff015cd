"""What the words of a heading say, and finding a column by them."""

import re
import unicodedata

from gridfront.errors import printable
from gridfront.series.files.numbers import UNIT
from gridfront.series.files.options import ask_for
from gridfront.series.files.table import Row

_MOST_CHOICES = 200


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


START = _any_of("start starttime begin beginning beginn from von ab fra van debut inicio desde od hb alku")
END = _any_of(
    "end ending ended endtime intervalend to until ende bis til till tot fin fine hasta do he slut slutt "
    "eind einde endzeit enddatum endezeit loppu"
)
BOOKKEEPING = _any_of("created updated modified published publish issued run reset lastchanged revision")
HOUR = _any_of("hour hours hr he hb stunde heure hora ora uur godzina godz hodina timme tunti")
PERIOD = _any_of("period periodo periode interval sp isp ptu quarter viertelstunde mtu")
MINUTE = _any_of("minute minutes min minuto mn")
YEAR = _any_of("year yr jahr annee ano anno jaar rok")
MONTH = _any_of("month mo monat mois mes mese maand")
DAY_OF_MONTH = _any_of("day dy tag jour dia giorno dag")
CLOCK = _any_of("time zeit uhrzeit tid tijd klo kl") | HOUR
TIME = CLOCK | _any_of("date datum data fecha datetime timestamp ts epoch unix zeitstempel zeitpunkt utc")
LABEL = _any_of("id nr no number nummer index version mpan mprn nmi ean serial flag status quality code")
UNITS = _any_of("unit units uom einheit unite unidad eenheid enhet")


def folded(text: str) -> str:
    """Without case, accents or extra spaces."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split())).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(heading: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return set(re.findall(r"[^\W\d_]+", folded(spaced)))


def name_of(headings: Row, column: int) -> str:
    return headings[column] or f"#{column + 1}"


def unique_name(headings: Row, column: int) -> str:
    """One that an option can name it by."""
    return f"#{column + 1}" if headings.count(headings[column]) > 1 else name_of(headings, column)


def choices(headings: Row, columns: list[int]) -> list[str]:
    names = {column: unique_name(headings, column) for column in columns[:_MOST_CHOICES]}
    return [name if name == printable(name) else f"#{column + 1}" for column, name in names.items()]


def listed(headings: Row, columns: list[int]) -> str:
    def entry(column: int) -> str:
        name, heading = unique_name(headings, column), headings[column]
        short = name[-60:] if "." in name and " " not in name else name[:60]
        return f"'{short}'" + (f" ({heading[:40]})" if heading and name != heading else "")

    names = ", ".join(map(entry, columns[:12]))
    return names if len(columns) <= 12 else f"{names} and {len(columns) - 12} more"


def matching(headings: Row, wanted: str) -> list[int]:
    """The columns that fit best: by the whole heading, then by a part of it."""
    if wanted in headings:
        return [column for column, heading in enumerate(headings) if heading == wanted]
    if re.fullmatch(r"#[1-9][0-9]{0,3}", wanted):
        return [int(wanted[1:]) - 1] if int(wanted[1:]) <= len(headings) else []
    plain, part = [folded(heading) for heading in headings], folded(wanted)
    bare = [re.split(r" ?[(\[]", heading)[0] for heading in plain]
    for names in (plain, bare):
        if part in names:
            return [column for column, name in enumerate(names) if name == part]
    for edge in ("$", r"\."):  # of a dotted name, its end, and else any of its parts
        if fits := [
            column for column, name in enumerate(bare) if re.search(rf"(^|\.){re.escape(part)}{edge}", name)
        ]:
            return fits
    return [column for column, heading in enumerate(plain) if part in heading]


def find_column(headings: Row, wanted: str, option: str, likely: list[int] | None = None) -> int:
    fits = matching(headings, wanted)
    fits = [column for column in fits if column in (likely or ())] or fits
    if len(fits) == 1:
        return fits[0]
    if fits:
        raise ask_for(
            option,
            f"`{option}` '{wanted}' fits several headings. Give more of one, or its place, as "
            f"'#{fits[0] + 1}': {listed(headings, fits)}.",
        )
    known = listed(headings, likely or list(range(len(headings))))
    raise ask_for(option, f"`{option}` '{wanted}' fits no heading. The file has {known}.")


def unit_in(text: str) -> str | None:
    units = re.findall(rf"(?<![^\W_])(?:{UNIT})(?![^\W_])", text)
    return max((unit for unit in reversed(units) if unit not in ("p", "c", "w")), key=len, default=None)

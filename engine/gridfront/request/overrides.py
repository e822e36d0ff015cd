"""Whether an override fits a site."""

from gridfront.errors import Path, RequestError, refusal
from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import suggest
from gridfront.spec.overrides import Override


def check_override(override: Override, site: Microgrid, place: Path) -> None:
    if override.asset is None:
        return
    specs = {spec.id: spec for spec in site.assets}
    if (spec := specs.get(override.asset)) is None:
        raise refusal((*place, "asset"), f"There is no such asset. {suggest(override.asset, specs)}")
    if override.kind not in spec.override_kinds:
        takes = " or ".join(f"'{each}'" for each in spec.override_kinds) or "no override"
        raise refusal((*place, override.kind), f"Does not apply: the type '{spec.type}' takes {takes}.")
    power, gives = override.power or 0, not spec.takes_power or getattr(spec, "max_discharge", 0) != 0
    if power > 0 and not gives:
        detail = f"'{spec.id}' only takes power, which is negative. To run it, give {-power:g}."
        raise refusal((*place, "power"), detail)
    if power < 0 and not spec.takes_power:
        detail = f"'{spec.id}' only gives power, which is positive. To run it, give {-power:g}."
        raise refusal((*place, "power"), detail)


def fits(override: Override, site: Microgrid) -> bool:
    """The site may have changed since the override was made."""
    try:
        check_override(override, site, ())
    except RequestError:
        return False
    return True

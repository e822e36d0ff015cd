"""The profiles of a site, wherever they are: the series that they name, and the arrays that they hold."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from gridfront.assets.fields import AssetSpec
from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import Spec
from gridfront.spec.profiles import ProfileSum


def series_named(site: Microgrid) -> set[str]:
    """By the assets that are enabled, the circuits and the reserve."""
    return series_of([*(asset for asset in site.assets if asset.enabled), site.circuits, site.reserve])


def series_of(part: Any) -> set[str]:
    return {profile for _, _, profile in _profiles(part) if isinstance(profile, str)}


def series_uses(site: Microgrid) -> dict[str, tuple[str, float]]:
    """For each series, a field that names it, and the factor by which sums scale it there."""
    found = _profiles([site.assets, site.circuits, site.reserve])
    return {profile: (field, factor) for field, factor, profile in found if isinstance(profile, str)}


def power_terms(site: Microgrid) -> Iterator[tuple[AssetSpec, dict[str, float]]]:
    """For each electric load and renewable, what a unit of each of its series adds to the site's demand."""
    heat = {each.id for each in site.circuits if each.carrier != "electricity"}
    for spec in (each for each in site.assets if each.enabled and each.circuit not in heat):
        if spec.follows_weather or spec.type == "load":
            field, sign = ("available", -1.0) if spec.follows_weather else ("power", 1.0)
            terms = list(_terms(field, sign, getattr(spec, field)))
            names = [name for _, _, name in terms if isinstance(name, str)]
            yield spec, {name: sum(factor for _, factor, each in terms if each == name) for name in names}


def series_of_limits(site: Microgrid) -> set[str]:
    found = _profiles([site.assets, site.circuits])
    named = {
        each for field, _, each in found if isinstance(each, str) and field.startswith(("max_", "min_soc"))
    }
    generators = [each for each in site.assets if each.type == "generator"]
    return named | {
        each for field, _, each in _profiles(generators) if isinstance(each, str) and field == "available"
    }


def series_of_prices(site: Microgrid) -> set[str]:
    """Those of its grids' energy prices."""
    found = _profiles([each for each in site.assets if each.type == "grid"])
    return {each for field, _, each in found if isinstance(each, str) and field.endswith("_price")}


def has_arrays(site: Microgrid) -> bool:
    """Whether any profile has one value a step, which ties the site to one horizon."""
    return any(isinstance(each, list) for _, _, each in _profiles([site.assets, site.circuits, site.reserve]))


def _profiles(part: Any) -> Iterator[tuple[str, float, Any]]:
    if isinstance(part, dict | list):
        for each in part.values() if isinstance(part, dict) else part:
            yield from _profiles(each)
    elif isinstance(part, Spec):
        fields = _profile_fields(type(part))
        for field, value in part.__dict__.items():
            if field in fields:
                yield from _terms(field, 1.0, value)
            elif value and isinstance(value, dict | list | Spec):
                yield from _profiles(value)


def _terms(field: str, factor: float, profile: Any) -> Iterator[tuple[str, float, Any]]:
    if isinstance(profile, ProfileSum):
        for term in profile.sum:
            yield from _terms(field, factor * profile.scale, term)
    elif isinstance(profile, dict):
        for term in profile.values():
            yield from _terms(field, factor, term)
    else:
        yield field, factor, profile


def with_arrays_cut(site: Microgrid, steps: slice) -> Microgrid:
    def cut(profile: Any) -> Any:
        return profile[steps] if isinstance(profile, list) else profile

    fields = ("assets", "circuits", "reserve")
    return site.model_copy(update={name: _mapped(getattr(site, name), cut) for name in fields})


def _mapped(part: Any, change: Callable[[Any], Any], is_profile: bool = False) -> Any:
    if isinstance(part, dict):
        return {name: _mapped(value, change, is_profile) for name, value in part.items()}
    if isinstance(part, ProfileSum):
        return part.model_copy(update={"sum": [_mapped(term, change, True) for term in part.sum]})
    if is_profile:
        return change(part)
    if isinstance(part, list):
        return [_mapped(each, change) for each in part]
    if isinstance(part, Spec):
        profiles = _profile_fields(type(part))
        given = (field for field in type(part).model_fields if field in part.model_fields_set)
        return part.model_copy(
            update={field: _mapped(getattr(part, field), change, field in profiles) for field in given}
        )
    return part


@cache
def _profile_fields(model: type[Spec]) -> frozenset[str]:
    """Only a profile has a member tagged `<name>`."""
    return frozenset(name for name, field in model.model_fields.items() if "<name>" in repr(field.annotation))

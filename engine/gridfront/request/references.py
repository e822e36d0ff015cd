"""The profiles of a site, wherever they are: the series that they name, and the arrays that they hold."""

from collections.abc import Callable
from functools import cache
from typing import Any

from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import Spec
from gridfront.spec.profiles import ProfileSum


def series_named(site: Microgrid) -> set[str]:
    """By the assets that are enabled, the circuits and the reserve."""
    profiles: list[Any] = []
    _mapped(
        [asset for asset in site.assets if asset.enabled] + [site.circuits, site.reserve], profiles.append
    )
    return {profile for profile in profiles if isinstance(profile, str)}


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
        return part.model_copy(
            update={field: _mapped(value, change, field in profiles) for field, value in part}
        )
    return part


@cache
def _profile_fields(model: type[Spec]) -> frozenset[str]:
    """Only a profile has a member tagged `<name>`."""
    return frozenset(name for name, field in model.model_fields.items() if "<name>" in repr(field.annotation))

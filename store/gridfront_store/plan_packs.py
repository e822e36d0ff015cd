"""The plans of a front are much alike, so all but the chosen one are compressed together."""

import zlib
from collections.abc import Iterator
from typing import Any

_PACK_BYTES = 1 << 18  # before compression; reading one plan unpacks no more than this


def packs(plans: list[str], chosen: int) -> Iterator[dict[str, Any]]:
    """Rows for the table. A pack has a line for each point, which is empty for the chosen one."""
    first, size = 0, 0
    for point, plan in enumerate(plans if len(plans) > 1 else []):
        size += len(plan)
        if size >= _PACK_BYTES or point == len(plans) - 1:
            lines = ("" if each == chosen else plans[each] for each in range(first, point + 1))
            yield {
                "first_point": first,
                "last_point": point,
                "data": zlib.compress("\n".join(lines).encode(), 3),
            }
            first, size = point + 1, 0


def unpacked(data: bytes, place: int) -> str:
    return zlib.decompress(data).split(b"\n")[place].decode()

"""Gets a feed's URL. No error holds any of the URL or of the answer."""

import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from email.utils import parsedate_to_datetime

import httpx

from gridfront import __version__
from gridfront.spec.limits import MAX_BODY_BYTES
from gridfront_sites.feeds.answers import FetchError
from gridfront_worker.outbound.calling import Caller, is_untrusted
from gridfront_worker.outbound.targets import ForbiddenTargetError, parsed_target

_MOST_REDIRECTS = 3
_ALWAYS = {"User-Agent": f"Gridfront/{__version__}", "Accept-Encoding": "gzip"}


def download(caller: Caller, headers: Mapping[str, str], url: str) -> bytes:
    """The caller's seconds are for all redirects together."""
    deadline = time.monotonic() + caller.seconds
    try:
        target = parsed_target(url)
        for _ in range(_MOST_REDIRECTS + 1):
            hurried = replace(caller, seconds=max(deadline - time.monotonic(), 1e-3))
            given = {name.lower() for name in headers}
            sent = {name: each for name, each in _ALWAYS.items() if name.lower() not in given} | dict(headers)
            if isinstance(answer := hurried.call(target, sent, None, _body_or_location), bytes):
                return answer
            previous, target = target, parsed_target(str(target.join(answer)))
            if (previous.scheme, target.scheme) == ("https", "http"):
                raise FetchError("The service redirects from https to http, which is not followed.")
            if (previous.scheme, previous.netloc) != (target.scheme, target.netloc):
                headers = {}
    except ForbiddenTargetError as error:
        raise FetchError(f"The URL, or a redirect from it, is refused. {error}") from None
    except httpx.TimeoutException:
        raise FetchError(f"The service gave no whole answer within {caller.seconds:g} s.") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, zlib.error) as error:
        if is_untrusted(error):
            raise FetchError(
                "The service's certificate is not trusted. "
                "The operator can name a private authority in GRIDFRONT_FEED_CA_FILE."
            ) from None
        raise FetchError(f"The service cannot be reached, or broke off ({type(error).__name__}).") from None
    raise FetchError(f"The service redirects more than {_MOST_REDIRECTS} times.")


def _body_or_location(answer: httpx.Response) -> bytes | str:
    if answer.has_redirect_location:
        return answer.headers["location"]
    if not answer.is_success:
        advice = " Check its key." * (answer.status_code in (401, 403))
        raise FetchError(f"The service answered {answer.status_code}.{advice}", _retry_after(answer))
    # The library would unpack a chunk whole, however large it comes out.
    unpacker = zlib.decompressobj(wbits=47) if "gzip" in answer.headers.get("content-encoding", "") else None
    body, received = bytearray(), 0
    for chunk in answer.iter_raw():
        received += len(chunk)
        body += unpacker.decompress(chunk, MAX_BODY_BYTES + 1 - len(body)) if unpacker else chunk
        if max(len(body), received) > MAX_BODY_BYTES:
            raise FetchError(f"The answer is larger than {MAX_BODY_BYTES // 2**20} MiB.")
    if unpacker and received and not unpacker.eof:
        raise FetchError("The service broke off its answer.")
    return bytes(body)


def _retry_after(answer: httpx.Response) -> float:
    text = answer.headers.get("retry-after", "").strip()
    if text.isascii() and text.isdecimal():
        return float(text)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(text).timestamp() - time.time(), 0)
    return 0

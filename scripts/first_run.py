"""`make run`: starts the service, solves an example through it, and keeps serving."""

import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

GRIDFRONT = [sys.executable, "-m", "gridfront_service"]
LOG = Path("gridfront.log")


def default_port() -> str:
    """8000, or any free port if that one is taken."""
    try:
        socket.create_server(("127.0.0.1", 8000)).close()
    except OSError:
        return "0"
    return "8000"


def wait_for(service: subprocess.Popen[str]) -> int:
    """If it fails, the end of its log says why."""
    if service.wait():
        print(*LOG.read_text().splitlines()[-20:], sep="\n", file=sys.stderr)
    return service.returncode


def main() -> int:
    port = sys.argv[1] if sys.argv[1:] else default_port()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    serve = [*GRIDFRONT, "serve", "--port", port]
    with (
        LOG.open("w") as log,
        subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=log, text=True) as service,
    ):
        try:
            announcement = service.stdout.readline().strip() if service.stdout else ""
            if not announcement:
                return wait_for(service)
            solved = subprocess.run(
                [*GRIDFRONT, "solve", "four-units-day", "--url", announcement.split()[-1]]
            )
            if solved.returncode:
                return solved.returncode
            print(f"\n{announcement} (Ctrl-C stops it). Its log is {LOG}.", flush=True)
            return wait_for(service)
        finally:
            service.terminate()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        sys.exit(main())

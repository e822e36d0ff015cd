"""`make run`: starts the service, solves an example through it, and keeps serving."""

import signal
import socket
import subprocess
import sys

GRIDFRONT = [sys.executable, "-m", "gridfront_service"]


def default_port() -> str:
    """8000, or any free port if that one is taken."""
    try:
        socket.create_server(("127.0.0.1", 8000)).close()
    except OSError:
        return "0"
    return "8000"


def main() -> int:
    port = sys.argv[1] if sys.argv[1:] else default_port()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with subprocess.Popen(
        [*GRIDFRONT, "serve", "--port", port], stdout=subprocess.PIPE, text=True
    ) as service:
        try:
            announcement = service.stdout.readline().strip() if service.stdout else ""
            if not announcement:
                return service.wait()
            solved = subprocess.run(
                [*GRIDFRONT, "solve", "four-units-day", "--url", announcement.split()[-1]]
            )
            if solved.returncode:
                return solved.returncode
            print(f"\n{announcement} (Ctrl-C stops it)", flush=True)
            return service.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            service.terminate()


if __name__ == "__main__":
    sys.exit(main())

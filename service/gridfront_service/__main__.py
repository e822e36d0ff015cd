"""Where the `gridfront` command starts."""

from gridfront_service.interrupts import exit_on_interrupt


def run() -> None:
    exit_on_interrupt()
    from gridfront_service.cli import main  # slow enough to be interrupted

    main(prog_name="gridfront")


if __name__ == "__main__":
    run()

"""The start of the ``paper-repro`` command, which is ready for Ctrl-C at once."""

import io
import os
import signal
import sys

STOPS = (signal.SIGINT, signal.SIGTERM)


def _stop(*_: object) -> None:
    """An exception in the middle of an import could come out as any other."""
    print("\nInterrupted. Earlier results are untouched.", file=sys.stderr, flush=True)
    os._exit(130)


def main() -> None:
    """Load the library, which takes a second, and run the command."""
    for number in STOPS:
        signal.signal(number, _stop)
    from paper_repro.cli import program

    for number in STOPS:  # from here on, clean up first
        signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    program(prog_name="paper-repro")


if __name__ == "__main__":
    main()

"""The start of the ``paper-repro`` command, which is ready for Ctrl-C at once."""

import gc
import io
import os
import signal
import sys

STOPS = (signal.SIGINT, signal.SIGTERM)
_interrupted: list[bool] = []


def _stop(*_: object) -> None:
    """An exception in the middle of an import could come out as any other."""
    print("\nInterrupted. Earlier results are untouched.", file=sys.stderr, flush=True)
    os._exit(130)


def _interrupt(*_: object) -> None:
    _interrupted.append(True)
    raise KeyboardInterrupt


def main() -> None:
    """Load the library, which takes a second, and run the command."""
    for number in STOPS:
        signal.signal(number, _stop)
    gc.set_threshold(50_000)  # loading makes many objects, and little garbage
    from paper_repro.cli import program

    for number in STOPS:  # from here on, clean up first
        signal.signal(number, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        program(prog_name="paper-repro")
    except Exception:
        # Within an import or a kernel's wrapper, an interruption becomes another error.
        if _interrupted:
            _stop()
        raise
    finally:
        gc.freeze()  # or Python would search them all once more as it ends


if __name__ == "__main__":
    main()

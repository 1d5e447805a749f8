"""The other process of background.py: reads one piece of work, and writes what becomes of it."""

import os
import pickle
import sys
import time
import traceback

from cofield import CofieldError
from cofield.inference import Progress

_REPORT_EVERY = 0.15


def main() -> None:
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    due = 0.0

    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), channel)
        channel.flush()  # fails, and so ends this process, if the server has gone

    def report(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_EVERY
            send("progress", progress)

    if hasattr(os, "nice"):
        os.nice(19)  # sliders come first
    try:
        send("result", pickle.load(sys.stdin.buffer)(progress=report))
    except CofieldError as error:
        send("refusal", str(error))
    except (BrokenPipeError, EOFError, KeyboardInterrupt):
        os._exit(1)
    except Exception:
        send("failure", traceback.format_exc())


if __name__ == "__main__":
    main()

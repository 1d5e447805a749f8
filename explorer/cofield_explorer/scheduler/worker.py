"""The other process of process.py: reads one piece of work, and writes what becomes of it."""

import os
import pickle
import sys
import threading
import time
import traceback

from cofield import CofieldError
from cofield.inference import Progress

_REPORT_EVERY = 0.15
_HEARTBEAT_EVERY = 0.25


def main() -> None:
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    due, sending = 0.0, threading.Lock()

    def send(kind: str, content: object) -> None:
        message = pickle.dumps((kind, content))
        try:
            with sending:
                channel.write(message)
                channel.flush()
        except OSError:  # the server has gone
            os._exit(1)

    def beat() -> None:
        """Lets the server act on Cancel, and this process notice that the server has gone."""
        while True:
            send("heartbeat", None)
            time.sleep(_HEARTBEAT_EVERY)

    def report(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_EVERY
            send("progress", progress)

    if hasattr(os, "nice"):
        os.nice(19)  # sliders come first
    try:
        work = pickle.load(sys.stdin.buffer)
        threading.Thread(target=beat, daemon=True).start()
        send("result", work(progress=report))
    except CofieldError as error:
        send("refusal", str(error))
    except (EOFError, KeyboardInterrupt):
        os._exit(1)
    except Exception:
        send("failure", traceback.format_exc())
    sending.acquire()  # Python cannot shut down while another thread writes


if __name__ == "__main__":
    main()

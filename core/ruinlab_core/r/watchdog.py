"""A script that kills a process, and all below it, once its own standard input is closed.

The system closes that input however its writer ends, so a busy R never outlives its Python.
Usage: watchdog.py PID
"""

import sys
from contextlib import suppress

import psutil

if __name__ == "__main__":
    with suppress(psutil.Error):
        watched = psutil.Process(int(sys.argv[1]))
        sys.stdin.buffer.read()
        for process in (*watched.children(recursive=True), watched):
            with suppress(psutil.Error):
                process.kill()

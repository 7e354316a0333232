"""`python -m fmureach`, for where the program is not on the PATH."""

import os
import signal
import subprocess
import sys

from ._program import environment, locate

if __name__ == "__main__":
    if os.name == "posix":
        os.execve(locate(), ["fmureach", *sys.argv[1:]], environment())
    # The program gets Ctrl-C too, and must have time to end its workers.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call([locate(), *sys.argv[1:]], env=environment()))

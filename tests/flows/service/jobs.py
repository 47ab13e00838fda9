"""What a worker may be given to do."""

import logging
import os
import re
import subprocess
import sys
import time
import warnings
from pkgutil import resolve_name

from flows import progress


def stick():
    """Backtracking holds Python's lock, as compiled code can. No thread of ours runs meanwhile."""
    re.match("(a+)+b", "a" * 80)


def die():
    os._exit(1)


def wait_for(path):
    progress.report("sampling", 0.25)
    while not path.exists():
        time.sleep(0.01)
    return os.getpid()


def start_a_compiler():
    return subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"]).pid


def chatter():
    warnings.simplefilter("always")
    warnings.warn("a library's future", FutureWarning, stacklevel=1)
    logging.getLogger("pytensor.configdefaults").warning("g++ not detected")
    logging.getLogger("tundracast").warning("our own line")
    print("a model prints")
    return 7


def look_up(name):
    return resolve_name(name)

"""Run a command, and print its exit code, wall and processor time and peak memory. Its output goes to stderr.

A process inherits the peak memory of the one that starts it, so that one must be as small as this.
"""

import os
import sys
from time import perf_counter

if __name__ == "__main__":
    start = perf_counter()
    child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
    _, status, usage = os.wait4(child, 0)
    wall = perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(os.waitstatus_to_exitcode(status), wall, usage.ru_utime + usage.ru_stime, peak)

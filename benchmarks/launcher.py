"""Runs a command, and prints its wall seconds, its CPU seconds and its peak memory in megabytes.

Linux counts the memory of the process that starts a command into that command's peak, so a small one has to start it.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    wall, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
    sys.exit(status)

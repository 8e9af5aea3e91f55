"""The most memory that this process has held."""

import re
import resource
from pathlib import Path


def peak_megabytes() -> float:
    """On Linux `getrusage` counts the parent's peak too, so the process's own is read. macOS gives bytes."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

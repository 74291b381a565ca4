"""`python -m dlsq_ros.nodes agent:a1 ...` is `dlsq_host`."""

import sys

from .ros.nodes.main import host

if __name__ == "__main__":
    sys.exit(host())

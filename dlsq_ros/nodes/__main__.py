"""`python -m dlsq_ros.nodes agent:a1 ...` is `dlsq_host`."""

import sys

from .main import host

sys.exit(host())

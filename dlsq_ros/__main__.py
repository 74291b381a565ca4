"""`python -m dlsq_ros` is `dlsq`."""

import sys

from .tools.cli.main import main

sys.exit(main())

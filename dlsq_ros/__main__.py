"""`python -m dlsq_ros` is `dlsq`."""

import sys

from .cli.main import main

sys.exit(main())

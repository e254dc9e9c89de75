"""`python -m hopsim`, which is the `hopsim` command."""

import sys

from hopsim._command import main

sys.exit(main())

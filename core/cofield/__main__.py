"""`python -m cofield` is the `cofield` command."""

import sys

from cofield.cli import main

sys.exit(main())

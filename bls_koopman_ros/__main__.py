"""`python -m bls_koopman_ros` is `bls-koopman`."""

import sys

from .cli.main import main

sys.exit(main())

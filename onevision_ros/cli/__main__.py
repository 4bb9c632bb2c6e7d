"""Make ``python -m onevision_ros.cli`` the same as ``onevision``."""

import sys

from onevision_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m cloud_comp` is the cloud-comp command."""

import sys

from cloud_comp.cli import run

if __name__ == "__main__":
    sys.exit(run())

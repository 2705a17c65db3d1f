"""`python pipeline.py ...` is `lifesql ...`."""

import sys

from lifesql._cli import main

if __name__ == "__main__":
    sys.exit(main())

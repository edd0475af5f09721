"""`python -m neurofix`."""

from neurofix.cli import main

raise SystemExit(main())

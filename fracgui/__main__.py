"""`python -m fracgui`."""

from fracgui._cli import main

raise SystemExit(main())

"""The program: `python main.py` is the same as `fracgui`."""

from fracgui._cli import main

if __name__ == "__main__":
    raise SystemExit(main())

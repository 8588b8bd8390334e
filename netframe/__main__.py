"""``python -m netframe``."""

from netframe.cli import main

main()

"""`python -m srhc`."""

from srhc._cli import main

main()

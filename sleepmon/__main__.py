"""`python -m sleepmon`."""

from sleepmon.cli import main

main()

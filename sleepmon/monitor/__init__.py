"""The process that monitors one live bed, and the ways to start, stop and talk to it."""

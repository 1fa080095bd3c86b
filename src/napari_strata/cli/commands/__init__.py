"""One file a command, named as the command is. Each has ``run(arguments)``, which returns the exit code.

Imports what the commands share in `cli`, and `io`, `large` and below.
"""

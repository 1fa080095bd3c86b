"""What the command tells the shell."""

DONE = 0
FAILED = 1
MISUSED = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

"""Taking a model down the ladder: the plan, the survey, the one loop over levels, and its progress.

Imports `results` and below.
"""

"""What a run returns, and what is made from it: stacks, mixes, tables, outlines and sheets.

Imports `store`, `models` and below.
"""

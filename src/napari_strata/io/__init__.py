"""Reading the files of microscopes and scanners, and exporting for other programs.

Imports `results` and below.
"""

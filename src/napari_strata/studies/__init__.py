"""Chains of steps on the files of a study.

Imports `measuring`, `jobs` and below.
"""

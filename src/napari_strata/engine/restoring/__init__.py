"""The methods of the jobs other than denoising, each on one channel in which NaN marks the holes.

Imports `denoising` and below.
"""

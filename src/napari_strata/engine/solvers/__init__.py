"""One file a problem, each solved to a certificate.

Imports `numerics` and `kernels`.
"""

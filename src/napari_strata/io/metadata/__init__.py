"""What files say beside their pixels, for readers and writers alike.

Imports `io.detecting` and `core`.
"""

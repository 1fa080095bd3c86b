"""The words that all rooms share: axes, layouts, images, options, reports; and memory and safe writing.

Imports only `engine`.
"""

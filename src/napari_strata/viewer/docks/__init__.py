"""The widgets and docks that the manifest names.

Imports every other folder of the viewer.
"""

"""The napari plugin: the only code that knows Qt or napari."""

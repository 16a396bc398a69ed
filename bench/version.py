"""The release number, read by the build and written into every stored file."""

__version__ = "0.3.0"

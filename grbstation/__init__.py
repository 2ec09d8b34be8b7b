"""A GOES ground station."""

__version__ = "0.1.0"

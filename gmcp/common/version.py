"""The versions of the package and of the formats that it reads and writes."""

__version__ = "0.2.0"
LANGUAGE_VERSION = 1
RESULT_FORMAT = 1

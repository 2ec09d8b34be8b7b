"""A process for each source: samples or bytes to checked frames."""

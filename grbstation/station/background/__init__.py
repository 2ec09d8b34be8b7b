"""Processes that follow the archive, and can never hold up reception. A module is one process."""

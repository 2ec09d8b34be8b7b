"""The process that turns the spool's products into the archive's files."""

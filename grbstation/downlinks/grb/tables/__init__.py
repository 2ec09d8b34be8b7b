"""Which APID carries what, and how each record is laid out: the readers of the files in `data/`."""

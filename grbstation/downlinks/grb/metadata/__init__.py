"""A product's NcML, and the dataset that it describes."""

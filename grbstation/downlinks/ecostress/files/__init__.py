"""The three HDF5 files: their names, writing them, and reading them again."""

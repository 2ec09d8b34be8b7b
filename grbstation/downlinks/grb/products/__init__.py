"""Each kind of product while it is being assembled."""

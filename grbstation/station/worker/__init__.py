"""A process for each polarization: frames to products in the spool."""

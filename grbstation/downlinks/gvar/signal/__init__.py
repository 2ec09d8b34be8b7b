"""IQ samples to `.gvar` records."""

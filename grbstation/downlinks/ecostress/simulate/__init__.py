"""An instrument that makes packets, and the demo."""

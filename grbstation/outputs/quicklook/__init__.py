"""PNG quicklooks, drawn from published files."""

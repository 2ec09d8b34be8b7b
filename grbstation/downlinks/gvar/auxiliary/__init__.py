"""Block 11's telemetry, calibration records and texts."""

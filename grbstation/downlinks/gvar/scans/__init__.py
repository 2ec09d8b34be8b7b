"""What the Imager's and the Sounder's scans share: documentation, frames, navigation and calibration."""

"""Radios, through SoapySDR's official Python binding."""

from grbstation.inputs.soapy.reader import SoapyInput

__all__ = ["SoapyInput"]

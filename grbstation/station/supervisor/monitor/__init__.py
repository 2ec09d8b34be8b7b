"""Seeing the station: metrics, a health check and the status page, from one server in the supervisor's process.

The supervisor's thread writes and the server's threads read. What they share is replaced, never changed in place.
"""

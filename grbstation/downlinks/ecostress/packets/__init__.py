"""Finding packets in a stream, reading their fields, and keeping count of them."""

"""The first process: it starts and watches the others, and serves metrics, the page and announcements."""

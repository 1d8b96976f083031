"""Multirate stepping: subdomains that cross a common window of time, each in steps of its own."""

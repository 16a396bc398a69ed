"""Fetching whole files and byte ranges, and keeping them where no reader can mistake them."""

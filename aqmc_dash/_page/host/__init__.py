"""The whole page, and what keeps it running in a server or a notebook."""

"""The wire protocol, the Python client and the command line."""

"""The example city. README.md in this folder gives its sources and licence."""

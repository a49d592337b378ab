"""The live view, `arca top`."""

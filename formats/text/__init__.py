"""Files as people save them: any encoding, separator and spelling, and nothing misread."""

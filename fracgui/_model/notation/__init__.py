"""The reading of one line, in whichever notation it is written. No text is ever run."""

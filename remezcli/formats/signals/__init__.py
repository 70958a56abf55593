"""Files of samples, read and written a block at a time."""

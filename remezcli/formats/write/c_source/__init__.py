"""C99 that runs a filter or a chain, with no allocation, global state or library."""

"""C99 that runs a filter or a chain, with no allocation or global state.

The text in these modules calls the filter `name_` and `NAME_`, and `program.py` puts in its real name.
"""

"""A Spec to a Design: solving, searching for a length or an edge, and quantising."""

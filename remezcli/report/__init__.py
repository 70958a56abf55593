"""A Design for people and for CI: the terminal, plots, JUnit and annotations."""

"""The least largest complex error, as a second-order cone program."""

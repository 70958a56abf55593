"""Minimax as a linear program, for filters whose error need not alternate."""

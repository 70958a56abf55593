"""The least integral of the squared error, with or without limits, and minimax by reweighting it."""

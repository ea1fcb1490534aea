"""One chain: its state, its start and its moves."""

"""Says where a structure makes no physical sense, judging each material by the rules of its own kind."""

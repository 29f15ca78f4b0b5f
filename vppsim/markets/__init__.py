"""Orders, posted prices, the imbalance rule and the ledger."""

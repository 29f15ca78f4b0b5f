"""The tables of a run: their columns, types and meanings."""

from vppsim.results.tables import assets, coalitions, markets, network, owners

TABLES = assets.TABLES | network.TABLES | owners.TABLES | markets.TABLES | coalitions.TABLES

# Parties that every run has.
MARKET, GRID, SUPPLIERS, SWAP_CUSTOMERS = "market", "grid", "suppliers", "swap-customers"
# A time column's value where there is no such moment.
NEVER = -1


# The kinds of asset that EVs visit.
LOT_KINDS = ("charging_station", "swap_station")

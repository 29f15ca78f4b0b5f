# One charging site and no feeder. Prices and trips are synthetic.
version: 1
description: One charging site and no feeder, sized to ev_owners.count
date: 2024-10-15

ev_owners:
  count: 100

vpps:
  supplier: {}  # owns no plant: it buys the depot's energy and sets its price

stations:
  depot:
    vpp: supplier
    chargers: 80
    site_limit_kw: 200
    sized_for_owners: 100
    charging: least_laxity

# The depot, run by the strategy in cheap_hours.py beside this file.
base: depot
stations:
  depot:
    charging: {name: "cheap_hours:CheapHours", cheap_share: 0.4}

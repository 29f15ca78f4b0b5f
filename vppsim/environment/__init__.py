"""What agents live in and cannot choose: time, prices, weather, trips and the plant."""

"""The battery swap station, and its bookings."""

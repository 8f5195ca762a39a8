"""Road networks. `readers` turns a map into a `RoadGraph`, and `load` prepares and stores it as the current network."""

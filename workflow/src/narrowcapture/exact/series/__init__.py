"""The PDE for separate disks inside a smooth wall, by multipoles and with no mesh."""

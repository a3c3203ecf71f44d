"""Where pictures and vehicle data come from: bags, videos, folders, devices and CAN logs."""

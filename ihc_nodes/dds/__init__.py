"""What keeps Fast DDS to this computer, and works around its faults."""

"""Our CAN protocol, the car's signals, the adapter, and the reference lamp."""

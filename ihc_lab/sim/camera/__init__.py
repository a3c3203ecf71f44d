"""From the world to the pictures that the controller gets."""

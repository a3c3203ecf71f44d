"""One page for many drives, with the worst moments first."""

"""One subpackage per stage. None imports another."""

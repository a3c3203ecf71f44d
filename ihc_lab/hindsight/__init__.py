"""Labels a recording with what is known only afterwards."""

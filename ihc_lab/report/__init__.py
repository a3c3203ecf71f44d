"""report.html: one page that shows what the beam did, and why."""

"""What is written for people to read: report.html and the reference pages."""

"""One script for each page. A page asks the service and lays out; it computes nothing."""

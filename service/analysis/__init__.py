"""What people read: listings, filters, comparisons and the data of figures."""

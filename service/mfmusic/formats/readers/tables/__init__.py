"""Everything with rows and columns: tables of samples, and matrices of traces."""

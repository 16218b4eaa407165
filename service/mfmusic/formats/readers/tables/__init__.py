"""Everything with rows and columns: tables of samples, matrices of traces and indexes."""

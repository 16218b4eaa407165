"""An index: a table that names one file for each channel."""

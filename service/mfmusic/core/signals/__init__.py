"""What happens to a measurement before any model: traces to spectra, gating and condensing."""
